_target_: sim.CapacitySmith
scale: ${oc.select:game.suggested.scale,0.0025}  # or auto
capacity: 0.8  # one number, or one for each strategy
mutation: 0
