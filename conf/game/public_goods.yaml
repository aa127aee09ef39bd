# Cooperators pay into a pot, which is multiplied and shared by their group.
_target_: sim.PublicGoods
size: 5
factor: 3
cost: 1
x0: null
strategy_names: [cooperate, defect]
suggested: {scale: auto, temperature: 0.1}
