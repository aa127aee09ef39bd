# @package _global_
# Theorem 1. The slowest rate needs this horizon, and two population sizes show the noise floor.
defaults:
  - override /clock: constant

question: Does the long-run distance shrink as a constant rate falls?
lead_figure: theorem1
horizon: 100000
record_every: 50
mean_field: network
paper_figures: rates
hydra:
  sweeper:
    params:
      estimator: consensus,perfect
      agents: 300,3000
      clock.rate: 0.001,0.003,0.01,0.02,0.03,0.05,0.1,0.3,1
