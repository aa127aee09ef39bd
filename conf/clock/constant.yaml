_target_: sim.Constant
rate: 1
