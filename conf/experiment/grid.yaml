# @package _global_
# Every graph has a mean degree near 10.
question: Which of the estimator, the graph and the clock decides the cost?
lead_figure: effects
agents: 1000
horizon: 10000
hydra:
  sweeper:
    params:
      estimator: consensus,own_task,gossip,freshest
      graph: erdos_renyi,barabasi_albert,watts_strogatz,ring
      clock: constant,adaptive,power_law
      # Each of these applies to the graphs that have it.
      graph.mean_degree: 10
      graph.degree: 10
