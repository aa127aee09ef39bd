_target_: sim.Perfect
