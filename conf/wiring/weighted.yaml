_target_: sim.Weighted
slope: 0.5  # by how much the payoffs change in a tick
noise: null  # the estimator's
