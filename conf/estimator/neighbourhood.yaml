_target_: sim.Neighbourhood
