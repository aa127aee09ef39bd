_target_: sim.DegreeLeaders
fraction: 0.1
