_target_: sim.DegreeLeaders
fraction: 0.1
relative_rate: 1
