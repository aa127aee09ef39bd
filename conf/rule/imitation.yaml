_target_: sim.Imitation
scale: 0.0025
