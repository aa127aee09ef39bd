_target_: sim.Shortcuts
count: 30
reach: null
listeners: null
