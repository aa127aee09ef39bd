# @package _global_
# The paper's set-up with the clock that `popsweep tune` finds.
question: What does the tuned clock cost?
seeds: 32
clock:
  rate: 0.07531
  gamma: 0.8411
  tau: 6.869
  epsilon: 6.993
