# A prize of 2 and a fight that costs 6, so a third play hawk.
_target_: sim.MatrixGame
A: [[-2, 2], [0, 1]]
x0: [0.9, 0.1]
self_play: true
strategy_names: [hawk, dove]
suggested: {scale: auto, temperature: 0.05}
