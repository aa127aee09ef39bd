_target_: sim.NoFaults
