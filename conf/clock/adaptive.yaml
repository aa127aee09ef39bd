_target_: sim.Adaptive
rate: 1
gamma: 0.95
tau: 1
epsilon: 0.01
floor: 0
restart: null  # the dissipation, in size, that sets a fallen rate back
broadcast: graph  # or instant
relative_rates: null  # one for each population
waiting: exponential  # or erlang, periodic, synchronous
stages: 2  # of erlang
