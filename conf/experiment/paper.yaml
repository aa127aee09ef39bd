# @package _global_
# The paper's two constant rates and three schedules, with perfect information beside them.
question: Do the paper's claims hold?
lead_figure: [fig1_constant_rates, fig2_schedules]
draw_first: ["constant 1, consensus", "constant 0.01, consensus", "schedule b, consensus"]
seeds: 32
mean_field: network
paper_figures: schedules
cases:
  constant 0.01: [clock=constant, clock.rate=0.01]
  constant 1: [clock=constant, clock.rate=1]
  schedule a: [clock=adaptive, clock.gamma=0.8, clock.tau=0.2]
  schedule b: [clock=adaptive, clock.gamma=0.95, clock.tau=1]
  schedule c: [clock=adaptive, clock.gamma=0.99, clock.tau=1.4]
hydra:
  sweeper:
    params:
      estimator: consensus,perfect
