# @package _global_
# Each case is "topic | setting | contender". For a real network, add game=roads and its files.
defaults:
  - override /game: grid_city
  - override /estimator: delayed
  - override /clock: constant
question: When does news of the traffic make it worse, and what cures that?
lead_figure: [side_by_side_1, side_by_side_2, side_by_side_3, road_map]
seeds: 3
horizon: 4000
cases:
  age and rate | fresh | rate 0.01: [estimator=perfect, clock.rate=0.01]
  age and rate | fresh | rate 0.03: [estimator=perfect, clock.rate=0.03]
  age and rate | fresh | rate 0.1: [estimator=perfect, clock.rate=0.1]
  age and rate | fresh | rate 0.3: [estimator=perfect, clock.rate=0.3]
  age and rate | 5 ticks old | rate 0.01: [estimator.delay=5, clock.rate=0.01]
  age and rate | 5 ticks old | rate 0.03: [estimator.delay=5, clock.rate=0.03]
  age and rate | 5 ticks old | rate 0.1: [estimator.delay=5, clock.rate=0.1]
  age and rate | 5 ticks old | rate 0.3: [estimator.delay=5, clock.rate=0.3]
  age and rate | 20 ticks old | rate 0.01: [estimator.delay=20, clock.rate=0.01]
  age and rate | 20 ticks old | rate 0.03: [estimator.delay=20, clock.rate=0.03]
  age and rate | 20 ticks old | rate 0.1: [estimator.delay=20, clock.rate=0.1]
  age and rate | 20 ticks old | rate 0.3: [estimator.delay=20, clock.rate=0.3]
  age and rate | 60 ticks old | rate 0.01: [estimator.delay=60, clock.rate=0.01]
  age and rate | 60 ticks old | rate 0.03: [estimator.delay=60, clock.rate=0.03]
  age and rate | 60 ticks old | rate 0.1: [estimator.delay=60, clock.rate=0.1]
  age and rate | 60 ticks old | rate 0.3: [estimator.delay=60, clock.rate=0.3]
  # Drivers without the app keep to the route that is quickest on empty roads.
  the app, at rate 0.1 | 25% have it | fresh: [estimator=perfect, clock.rate=0.1, kinds.habit.fraction=0.75, kinds.habit.relative_rate=0]
  the app, at rate 0.1 | 25% have it | 20 ticks old: [estimator.delay=20, clock.rate=0.1, kinds.habit.fraction=0.75, kinds.habit.relative_rate=0]
  the app, at rate 0.1 | 50% have it | fresh: [estimator=perfect, clock.rate=0.1, kinds.habit.fraction=0.5, kinds.habit.relative_rate=0]
  the app, at rate 0.1 | 50% have it | 20 ticks old: [estimator.delay=20, clock.rate=0.1, kinds.habit.fraction=0.5, kinds.habit.relative_rate=0]
  the app, at rate 0.1 | 75% have it | fresh: [estimator=perfect, clock.rate=0.1, kinds.habit.fraction=0.25, kinds.habit.relative_rate=0]
  the app, at rate 0.1 | 75% have it | 20 ticks old: [estimator.delay=20, clock.rate=0.1, kinds.habit.fraction=0.25, kinds.habit.relative_rate=0]
  the app, at rate 0.1 | 90% have it | fresh: [estimator=perfect, clock.rate=0.1, kinds.habit.fraction=0.1, kinds.habit.relative_rate=0]
  the app, at rate 0.1 | 90% have it | 20 ticks old: [estimator.delay=20, clock.rate=0.1, kinds.habit.fraction=0.1, kinds.habit.relative_rate=0]
  the app, at rate 0.1 | all have it | fresh: [estimator=perfect, clock.rate=0.1]
  the app, at rate 0.1 | all have it | 20 ticks old: [estimator.delay=20, clock.rate=0.1]
  cures, for times 20 ticks old | no tolls | rate 0.1: [estimator.delay=20, clock.rate=0.1, game.tolls=none]
  cures, for times 20 ticks old | no tolls | schedule (b): [estimator.delay=20, clock=adaptive, clock.broadcast=instant, game.tolls=none]
  cures, for times 20 ticks old | no tolls | (b) by its timer alone: [estimator.delay=20, clock=adaptive, clock.broadcast=instant, clock.epsilon=1e9, game.tolls=none]
  cures, for times 20 ticks old | no tolls | patient: [estimator.delay=20, clock=patient, game.tolls=none]
  cures, for times 20 ticks old | marginal tolls | rate 0.1: [estimator.delay=20, clock.rate=0.1, game.tolls=marginal]
  cures, for times 20 ticks old | marginal tolls | schedule (b): [estimator.delay=20, clock=adaptive, clock.broadcast=instant, game.tolls=marginal]
  cures, for times 20 ticks old | marginal tolls | (b) by its timer alone: [estimator.delay=20, clock=adaptive, clock.broadcast=instant, clock.epsilon=1e9, game.tolls=marginal]
  cures, for times 20 ticks old | marginal tolls | patient: [estimator.delay=20, clock=patient, game.tolls=marginal]
