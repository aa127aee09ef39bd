# @package _global_
defaults:
  - override /clock: constant

question: Which wiring costs least for its messages?
lead_figure: front
agents: 1000
horizon: 8000
record_every: 40
seeds: 2
stability: true
leaders:
  fraction: 0.02
cases:
  as drawn: [wiring=as_drawn]
  downhill: [wiring=downhill]
  downhill to one: [wiring=downhill, wiring.keep=1]
  30 shortcuts: [wiring=shortcuts, wiring.count=30]
  300 shortcuts: [wiring=shortcuts, wiring.count=300]
  weighted: [wiring=weighted]
hydra:
  sweeper:
    params:
      graph: random_geometric,watts_strogatz,barabasi_albert
      estimator.noise: 0,20
      estimator.link_failure: 0,0.3
      clock.rate: 0.003,0.01,0.03,0.1
