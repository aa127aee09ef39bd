_target_: sim.Constant
rate: 1
relative_rates: null  # one for each population
waiting: exponential  # or erlang, periodic, synchronous
stages: 2  # of erlang
