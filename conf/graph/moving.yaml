# Agents wander in the unit square, and hear those within range.
_target_: sim.Moving
speed: 0.005
range: 0.04
turning: 0.05
