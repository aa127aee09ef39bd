# @package _global_
# The paper's set-up with the predictive estimator and a constant rate, tuned together.
defaults:
  - override /estimator: predictive
  - override /clock: constant

question: What does the tuned predictive estimator cost?
seeds: 32
estimator:
  lead: 38.71
  smoothing: 0.9908
clock:
  rate: 0.8317
