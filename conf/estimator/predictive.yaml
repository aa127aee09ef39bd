_target_: sim.Predictive
lead: 10
smoothing: 0.5
noise: 0
link_failure: 0
period: 1
path: auto
