_target_: sim.Blinded
fraction: 0.5
names: null
start: 0
