_target_: sim.Trimmed
trim: 1
noise: 0
link_failure: 0
period: 1
latency: null
threshold: null
quantum: null
