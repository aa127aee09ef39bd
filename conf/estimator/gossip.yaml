_target_: sim.Gossip
noise: 0
link_failure: 0
period: 1
latency: null
threshold: null
quantum: null
