# Under the replicator dynamic, both a corner and the centre attract.
_target_: sim.MatrixGame
A: [[0, 6, -4], [-3, 0, 5], [-1, 3, 0]]
x0: [0.2, 0.3, 0.5]
self_play: true
strategy_names: null
suggested: {scale: auto, temperature: 0.1}
