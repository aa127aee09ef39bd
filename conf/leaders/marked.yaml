_target_: sim.MarkedLeaders
relative_rate: 1
