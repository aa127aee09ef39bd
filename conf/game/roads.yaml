# Route choice on a road network of your own, from TNTP files or tables.
_target_: sim.Roads
network: ???
trips: ???
nodes: null
tolls: none
demand: 1
first_thru_node: null
sheets: null
encoding: null
suggested: {agents: null, record_every: null, scale: auto, temperature: 0.5}
