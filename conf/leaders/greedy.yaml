_target_: sim.GreedyLeaders
fraction: 0.1
