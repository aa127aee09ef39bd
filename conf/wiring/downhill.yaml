_target_: sim.Downhill
keep: null  # the most neighbours that a follower hears
