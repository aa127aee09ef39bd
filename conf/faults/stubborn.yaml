_target_: sim.Stubborn
fraction: 0.1
names: null  # in place of a random fraction
start: 0
