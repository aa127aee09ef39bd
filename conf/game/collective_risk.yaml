# A group risks all that it has, unless enough of it cooperate.
_target_: sim.CollectiveRisk
size: 6
threshold: 3
cost: 0.1
risk: 1
x0: null
strategy_names: [cooperate, defect]
suggested: {scale: auto, temperature: 0.1}
