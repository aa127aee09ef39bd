# Zero-sum, started off centre.
_target_: sim.MatrixGame
A: [[0, -100, 100], [100, 0, -100], [-100, 100, 0]]
x0: [0.6, 0.3, 0.1]
self_play: true
strategy_names: null
