_target_: sim.Constant
rate: 1
relative_rates: null  # one for each population
