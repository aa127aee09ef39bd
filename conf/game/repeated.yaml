# The repeated prisoner's dilemma, among strategies that remember one round.
_target_: sim.RepeatedGame
A: [[2, -1], [3, 0]]
error: 0.01
strategies: null
self_play: true
x0: null
suggested: {scale: auto, temperature: 0.1}
