# Agents wander in the unit square, and hear those within range.
_target_: sim.Moving
speed: 0.005  # in a tick
range: 0.04
turning: 0.05  # the chance of a new heading at a tick
