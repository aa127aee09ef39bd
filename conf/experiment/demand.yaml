# @package _global_
# Demand flips at tick 10,000, when the paper's schedules have all but stopped revising.
question: Which clock copes best when demand changes?
lead_figure: trajectories
seeds: 32
game:
  change_times: [10000]
  change_w: [[2, 1, 0.5]]
cases:
  schedule a: [clock.gamma=0.8, clock.tau=0.2]
  schedule b: [clock.gamma=0.95, clock.tau=1]
  schedule c: [clock.gamma=0.99, clock.tau=1.4]
  constant 0.026: [clock=constant, clock.rate=0.026]
  restarting:
    - clock.rate=0.07531
    - clock.gamma=0.8411
    - clock.tau=6.869
    - clock.epsilon=6.993
    - clock.floor=0.02
    - clock.restart=0.01
