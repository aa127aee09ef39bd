_target_: sim.Smith
scale: 0.0025
