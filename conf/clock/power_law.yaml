_target_: sim.PowerLaw
rate: 1
timescale: 20
exponent: 1
relative_rates: null
waiting: exponential
stages: 2
