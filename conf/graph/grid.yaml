_target_: sim.Grid
