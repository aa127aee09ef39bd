_target_: sim.Ring
degree: 2
