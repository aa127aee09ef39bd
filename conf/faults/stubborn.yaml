_target_: sim.Stubborn
fraction: 0.1
names: null
start: 0
