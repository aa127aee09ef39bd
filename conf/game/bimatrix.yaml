# Any game between two populations. A and B may name files, or A alone one with both payoffs.
_target_: sim.BimatrixGame
A: [[3, 0], [0, 2]]  # the battle of the sexes
B: [[2, 0], [0, 3]]
x0: null
strategy_names: null
population_names: null
suggested: {scale: auto, temperature: 0.1}
# Needed only where a file is ambiguous:
sheet: null
pairs: null
decimal: null
header: null
columns: null
encoding: null
