_target_: sim.Constant
rate: 1
relative_rates: null
waiting: exponential
stages: 2
