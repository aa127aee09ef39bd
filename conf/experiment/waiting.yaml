# @package _global_
question: Do regular clocks help or hurt under lag?
lead_figure: heat_maps
seeds: 16
cases:
  rate 0.03: [clock=constant, clock.rate=0.03]
  rate 0.05: [clock=constant, clock.rate=0.05]
  rate 0.1: [clock=constant, clock.rate=0.1]
  schedule b: [clock=adaptive]
hydra:
  sweeper:
    params:
      clock.waiting: exponential,erlang,periodic,synchronous
      clock.stages: 4
