_target_: sim.Liars
fraction: 0.01  # of the followers
names: null  # in place of a random fraction
start: 0
claim: null  # by default, that only the first strategy pays
