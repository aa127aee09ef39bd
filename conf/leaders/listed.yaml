_target_: sim.ListedLeaders
names: ???
