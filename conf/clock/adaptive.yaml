_target_: sim.Adaptive
rate: 1
gamma: 0.95
tau: 1
epsilon: 0.01
broadcast: graph  # or instant
