_target_: sim.Freshest
noise: 0
link_failure: 0
period: 1
