# Any game p = A x. A may name a file. With payoffs near 1, set rule.scale=auto.
_target_: sim.MatrixGame
A: [[0, -100, 300], [200, 0, -100], [-100, 200, 0]]  # a stable, lopsided rock-paper-scissors
x0: null
self_play: true
strategy_names: null
# Needed only where a file is ambiguous:
sheet: null
pairs: null
decimal: null
header: null
columns: null
encoding: null
