# @package _global_
# Where to put the leaders: at random, on the hubs, or greedily by lag.
question: Where should the leaders be?
lead_figure: ranking
stability: true
hydra:
  sweeper:
    params:
      graph: ring,random_geometric,barabasi_albert
      leaders: random,degree,greedy
