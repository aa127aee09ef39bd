# @package _global_
# The critical rate for each graph family, degree and leader fraction, by bisection and by theory.
defaults:
  - override /clock: constant

question: How does the critical rate depend on the network?
lead_figure: critical_rate
seeds: 5
record_every: 100
bisect: 4
stability: true
cases:
  erdos_renyi 10: [graph=erdos_renyi, graph.mean_degree=10]
  erdos_renyi 300: [graph=erdos_renyi]
  barabasi_albert 4: [graph=barabasi_albert, graph.m=2]
  barabasi_albert 20: [graph=barabasi_albert, graph.m=10]
  random_regular 3: [graph=random_regular, graph.degree=3]
  random_regular 20: [graph=random_regular, graph.degree=20]
  watts_strogatz 4: [graph=watts_strogatz, graph.degree=4]
  watts_strogatz 10: [graph=watts_strogatz, graph.degree=10]
  random_geometric 14: [graph=random_geometric, graph.mean_degree=14]
  random_geometric 30: [graph=random_geometric, graph.mean_degree=30]
  ring 2: [graph=ring, graph.degree=2]
  ring 4: [graph=ring, graph.degree=4]
  ring 10: [graph=ring, graph.degree=10]
  grid 4: [graph=grid]
hydra:
  sweeper:
    params:
      leaders.fraction: 0.05,0.1,0.2
      clock.rate: 0.003,0.01,0.03,0.1,0.3
