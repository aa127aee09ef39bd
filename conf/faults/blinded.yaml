_target_: sim.Blinded
fraction: 0.5  # of the leaders
names: null  # in place of a random fraction
start: 0
