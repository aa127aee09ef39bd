_target_: sim.Liars
fraction: 0.01
names: null
start: 0
claim: null
