_target_: sim.GreedyLeaders
fraction: 0.1
relative_rate: 1
