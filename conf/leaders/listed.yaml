_target_: sim.ListedLeaders
names: ???
relative_rate: 1
