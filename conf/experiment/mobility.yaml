# @package _global_
# Robots that wander: how speed and radio range change the cost and the critical rate.
defaults:
  - override /graph: moving
  - override /clock: constant

question: How do speed and radio range change the cost?
lead_figure: effects
agents: 1000
seeds: 3
record_every: 100
bisect: 3
hydra:
  sweeper:
    params:
      graph.range: 0.015,0.03,0.06
      graph.speed: 0,0.002,0.02
      clock.rate: 0.003,0.01,0.03,0.1
