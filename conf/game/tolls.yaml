# Five routes with delays M x. Two tolls rise until the traffic C x keeps within the capacities.
_target_: sim.TrafficTolls
M: [[2, 1, 0, 0, 0], [1, 2, 0, 0, 0], [0, 0, 2, 0, 0], [0, 0, 0, 2, 1], [0, 0, 0, 1, 2]]
C: [[1, 1, 0, 0, 0], [0, 0, 0, 1, 1]]
capacity: [0.3, 0.2]
speed: 0.02  # At 1, tolls move faster than news of them spreads, and never settle.
q0: [0, 0]
x0: [0.5, 0, 0, 0, 0.5]
strategy_names: null
state_names: null
suggested: {scale: auto, temperature: 0.02}
