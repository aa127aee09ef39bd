_target_: sim.Weighted
slope: 0.5
noise: null
