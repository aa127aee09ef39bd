# Three parallel roads whose delay grows with their load.
_target_: sim.MatrixGame
A: [[-100, 0, 0], [0, -200, 0], [0, 0, -400]]
x0: null
self_play: true
strategy_names: null
