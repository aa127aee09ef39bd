_target_: sim.RandomLeaders
fraction: 0.1
