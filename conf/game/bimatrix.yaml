# Any game between two populations. A and B may name files.
_target_: sim.BimatrixGame
A: [[3, 0], [0, 2]]  # the battle of the sexes
B: [[2, 0], [0, 3]]
x0: null  # uniform
strategy_names: null
population_names: null
suggested: {scale: auto, temperature: 0.1}
