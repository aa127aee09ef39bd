# graph=networkx graph._target_=networkx.powerlaw_cluster_graph +graph.m=3 +graph.p=0.2
_target_: ???
weights: null
