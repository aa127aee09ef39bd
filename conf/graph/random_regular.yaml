_target_: sim.RandomRegular
degree: 10
