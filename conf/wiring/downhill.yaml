_target_: sim.Downhill
keep: null
