_target_: sim.RandomGeometric
mean_degree: 14
