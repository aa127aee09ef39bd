_target_: sim.Shortcuts
count: 30
reach: null  # the most hops that a new link spans
listeners: null  # the most listeners that an agent gains
