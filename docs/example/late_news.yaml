defaults:
  - override /game: fishery
  - override /estimator: delayed
question: When news of the stock comes late, does a falling revision rate protect it?
agents: 200
horizon: 2000
record_every: 2
seeds: 16
hydra:
  sweeper:
    params:
      clock: constant,adaptive,patient
      estimator.delay: 5,10,20,40

analysis: analysis.py
metric: late_trough
baseline: {clock: constant}
labels: {estimator.delay: delay}
