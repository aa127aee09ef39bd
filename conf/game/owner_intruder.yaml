# Hawk-dove between two populations: a convention forms, by which one side yields.
_target_: sim.BimatrixGame
A: [[-2, 2], [0, 1]]
B: [[-2, 0], [2, 1]]
x0: [[0.5, 0.5], [0.3, 0.7]]
strategy_names: [fight, yield, fight, yield]
population_names: [owners, intruders]
suggested: {scale: auto, temperature: 0.05}
