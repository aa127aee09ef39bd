_target_: sim.Steps
rate: 1
times: [200, 1000]
rates: [0.1, 0.01]
relative_rates: null
waiting: exponential
stages: 2
