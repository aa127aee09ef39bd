_target_: sim.AsDrawn
