_target_: sim.BNN
scale: 0.0025
