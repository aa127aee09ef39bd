# @package _global_
defaults:
  - override /clock: constant

question: What share of liars, and of blinded leaders, does each estimator and wiring stand?
lead_figure: faults
agents: 1000
horizon: 6000
record_every: 40
seeds: 3
graph:
  mean_degree: 20
clock:
  rate: 0.015
cases:
  no liars: [faults=liars, faults.fraction=0]
  0.1% lie: [faults=liars, faults.fraction=0.001]
  0.3% lie: [faults=liars, faults.fraction=0.003]
  1% lie: [faults=liars, faults.fraction=0.01]
  3% lie: [faults=liars, faults.fraction=0.03]
  10% lie: [faults=liars, faults.fraction=0.1]
  none blinded: [faults=blinded, faults.fraction=0]
  25% blinded: [faults=blinded, faults.fraction=0.25]
  50% blinded: [faults=blinded, faults.fraction=0.5]
  75% blinded: [faults=blinded, faults.fraction=0.75]
  90% blinded: [faults=blinded, faults.fraction=0.9]
hydra:
  sweeper:
    params:
      wiring: as_drawn,downhill
      estimator: consensus,freshest,tracking,trimmed
      estimator.trim: 1,2
