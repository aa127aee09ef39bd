# Start at rate, and change to rates[i] at tick times[i].
_target_: sim.Steps
rate: 1
times: [200, 1000]
rates: [0.1, 0.01]
relative_rates: null  # one for each population
waiting: exponential  # or erlang, periodic, synchronous
stages: 2  # of erlang
