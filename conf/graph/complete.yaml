_target_: sim.Complete
