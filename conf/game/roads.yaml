# Route choice on a road network of your own, from TNTP files, GMNS or other tables.
_target_: sim.Roads
network: ???
trips: ???
nodes: null
zones: null
tolls: none
toll_factor: 0
link_tolls: null
demand: 1
first_thru_node: null
sheets: null
encoding: null
length_unit: null
speed_unit: null
suggested: {inherit: true, temperature: 0.5}
