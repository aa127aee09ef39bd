# Braess's paradox: a shortcut makes every trip take 92 in place of 83.
_target_: sim.Roads
# From, to, capacity, free_flow_time, b, power. The times are 10 v, 50 + v, 50 + v, 10 + v and 10 v.
network:
  - ["1", "3", 1, 1e-8, 1e9, 1]
  - ["1", "4", 1, 50, 0.02, 1]
  - ["3", "2", 1, 50, 0.02, 1]
  - ["3", "4", 1, 10, 0.1, 1]
  - ["4", "2", 1, 1e-8, 1e9, 1]
trips: [["1", "2", 6]]
nodes: [["1", 0, 0], ["2", 4, 0], ["3", 2, 1], ["4", 2, -1]]
tolls: none
demand: 1
suggested: {scale: auto, temperature: 0.5}
