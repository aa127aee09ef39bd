# @package _global_
defaults:
  - override /clock: constant

question: Which of the rate, the leaders' share, the degree, the noise and the rule's scale decides the cost, and whether a run settles?
lead_figure: [sensitivity, settling_map]
agents: 2000
horizon: 6000
seeds: 2
samples: 256
sensitivity: true
trajectories: false
hydra:
  sweeper:
    params:
      clock.rate: tag(log,interval(0.003,0.3))
      leaders.fraction: tag(log,interval(0.02,0.3))
      graph.mean_degree: tag(log,interval(10,30))
      estimator.noise: interval(0,20)
      rule.scale: tag(log,interval(0.0005,0.0025))
