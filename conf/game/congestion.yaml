# Three parallel roads whose delay grows with their load.
_target_: sim.MatrixGame
A: [[-100, 0, 0], [0, -200, 0], [0, 0, -400]]
x0: null  # uniform
self_play: true  # an agent also meets itself
strategy_names: null
