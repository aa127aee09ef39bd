_target_: sim.Tracking
level_gain: 0.2
trend_gain: 0.02
lead: 25
noise: 0
link_failure: 0
period: 1
