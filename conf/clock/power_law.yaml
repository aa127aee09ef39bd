# rate * (1 + t / timescale) ** -exponent
_target_: sim.PowerLaw
rate: 1
timescale: 20
exponent: 1
relative_rates: null  # one for each population
waiting: exponential  # or erlang, periodic, synchronous
stages: 2  # of erlang
