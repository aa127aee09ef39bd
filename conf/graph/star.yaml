_target_: sim.Star
