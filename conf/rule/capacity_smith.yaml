_target_: sim.CapacitySmith
scale: 0.0025
capacity: 0.8  # one number, or one for each strategy
