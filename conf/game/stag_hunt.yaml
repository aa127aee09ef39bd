# Stag pays if more than three quarters hunt it.
_target_: sim.MatrixGame
A: [[4, 0], [3, 3]]
x0: [0.8, 0.2]
self_play: true
strategy_names: [stag, hare]
suggested: {scale: auto, temperature: 0.05}
