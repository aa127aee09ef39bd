# @package _global_
defaults:
  - override /estimator: perfect
  - override /clock: constant
agents: 24
horizon: 20
record_every: 5
snapshots: 2
seeds: 2
mean_field: true
rest_points: true
basins: 10
fixation: true
rare_mutation: true
stationary: true
stability: true
cases:
  studies: [game=hawk_dove, rule=fermi, rule.temperature=1]
  slow: [game=hawk_dove, rule=logit, rule.temperature=1, kinds.slow.fraction=0.25, kinds.slow.relative_rate=0.1, travel=2]
  zealots: [game=hawk_dove, rule.scale=9, kinds.zealots.fraction=0.25, kinds.zealots.strategy=0, faults=crashed, faults.fraction=0.25]
  roads: [game=braess, estimator=consensus, graph=ring, clock.rate=0.2]
