# @package _global_
# Published results for other models. The report finds each by the name of its case.
defaults:
  - override /game: matrix
  - override /clock: constant

seeds: 16
horizon: 10000
record_every: 1
paper_figures: literature
cases:
  centipede:  # best experienced payoff, with one trial
    - game=bimatrix
    - game.A=[[0,0,0],[-1,2,2],[-1,1,4]]
    - game.B=[[0,0,0],[3,2,2],[3,5,4]]
    - estimator=sample
    - estimator.size=1
    - estimator.per_strategy=true
    - rule=best_response
    - rule.ties=lowest
    - agents=1000
  sampled best response:  # It leaves a strict equilibrium that best response would keep.
    - game.A=[[6,0,0],[5,7,5],[0,5,8]]
    - game.x0=[0.98,0,0.02]
    - estimator=sample
    - estimator.size=2
    - rule=best_response
    - agents=50000  # Strategy 3 first shrinks, and dies out in half the runs of 3,000.
    - horizon=40
  two strategies:
    - game.A=[[1,0],[0,1.2]]
    - estimator=perfect
    - rule=logit
    - rule.temperature=0.6
    - agents=8
  ring:
    - game.A=[[1,0],[0,1.2]]
    - estimator=neighbourhood
    - graph=ring
    - rule=logit
    - rule.temperature=0.6
    - agents=6
