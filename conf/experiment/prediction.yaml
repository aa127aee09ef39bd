# @package _global_
# Where prediction helps and where it hurts. Noise needs the direct path, so the graph is sparse.
question: Where does prediction help, and where does it hurt?
lead_figure: metrics_by_estimator_noise
seeds: 4
graph:
  mean_degree: 10
cases:
  consensus: [clock.rate=0.07531, clock.gamma=0.8411, clock.tau=6.869, clock.epsilon=6.993]
  mild prediction: [estimator=predictive, clock=constant, clock.rate=0.1]
  best_predictive:
    - estimator=predictive
    - estimator.lead=38.71
    - estimator.smoothing=0.9908
    - clock=constant
    - clock.rate=0.8317
hydra:
  sweeper:
    params:
      estimator.noise: 0,1,5,20
      estimator.period: 1,5
