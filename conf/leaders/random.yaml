_target_: sim.RandomLeaders
fraction: 0.1
relative_rate: 1
