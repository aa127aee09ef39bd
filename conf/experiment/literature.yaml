# @package _global_
# Published results for other models. The report finds each by the name of its case.
defaults:
  - override /game: matrix
  - override /clock: constant

question: Do other people's results come out here too?
seeds: 16
horizon: 10000
record_every: 1
paper_figures: literature
fixation: true
stationary: true
rest_points: true
rare_mutation: true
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
  pairwise comparison:
    - game.A=[[-0.5,2],[0,1]]
    - estimator=perfect
    - rule=fermi
    - rule.temperature=1
    - rule.mutation=0.05  # for the stationary law; fixation takes none
    - agents=10
    - horizon=1
  without self-play: ["game.A=[[-0.5,2],[0,1]]", game.self_play=false, estimator=perfect, rule=fermi, rule.temperature=1, agents=10, horizon=1]
  fermi on a cycle: ["game.A=[[3,1],[4,0]]", rule=imitate_neighbour, rule.temperature=2, rule.total=true, graph=ring, agents=10, horizon=1]
  death-birth on a cycle: ["game.A=[[7,-1],[8,0]]", rule=imitate_neighbour, rule.update=death_birth, graph=ring, agents=10, horizon=1]
  # With b at 0 and at 8, the advantage of cooperating shows where it is 0.
  "cycle, b = 0": ["game.A=[[-1,-1],[0,0]]", rule=imitate_neighbour, rule.update=death_birth, rule.selection=1e-6, graph=ring, agents=10, horizon=1]
  "cycle, b = 8": ["game.A=[[7,-1],[8,0]]", rule=imitate_neighbour, rule.update=death_birth, rule.selection=1e-6, graph=ring, agents=10, horizon=1]
  "Petersen, b = 0": ["game.A=[[-1,-1],[0,0]]", rule=imitate_neighbour, rule.update=death_birth, rule.selection=1e-6, graph=networkx, graph._target_=networkx.petersen_graph, horizon=1]
  "Petersen, b = 8": ["game.A=[[7,-1],[8,0]]", rule=imitate_neighbour, rule.update=death_birth, rule.selection=1e-6, graph=networkx, graph._target_=networkx.petersen_graph, horizon=1]
  samples and mutation: ["game.A=[[6,0,0],[5,7,5],[0,5,8]]", estimator=sample, estimator.size=2, rule=best_response, rule.mutation=0.01, agents=30, horizon=1]
  collective risk: [game=collective_risk, estimator=perfect, rule=fermi, rule.temperature=1, agents=50, horizon=1]
  repeated dilemma: [game=repeated, game.self_play=false, estimator=perfect, rule=fermi, rule.temperature=1, agents=100, horizon=1]
  Moran: ["game.A=[[1,1],[0,0]]", estimator=perfect, rule=moran, rule.selection=1, agents=10, horizon=1]
  birth-death on a star: ["game.A=[[1,1],[0,0]]", rule=imitate_neighbour, rule.update=birth_death, rule.selection=0.1, graph=star, agents=10, horizon=1]
  escape of 20: ["game.A=[[2,0],[0,1]]", estimator=perfect, rule=logit, rule.temperature=0.25, agents=20, horizon=1]
  escape of 50: ["game.A=[[2,0],[0,1]]", estimator=perfect, rule=logit, rule.temperature=0.25, agents=50, horizon=1]
  escape of 100: ["game.A=[[2,0],[0,1]]", estimator=perfect, rule=logit, rule.temperature=0.25, agents=100, horizon=1]
  spatial dilemma:  # The eighths count a game with oneself.
    - game.A=[[1.125,0.125],[1.9,0]]
    - game.x0=[0.9,0.1]
    - game.strategy_names=[cooperate,defect]
    - rule=imitate_neighbour
    - rule.update=best
    - graph=lattice
    - graph.degree=8
    - clock.waiting=synchronous
    - agents=10000
    - horizon=300
  anchored logit:
    - game.A=[[-1,0,0],[0,-2,0],[0,0,-4]]
    - rule=anchored_logit
    - rule.temperature=1
    - estimator=delayed
    - estimator.delay=20
    - clock.rate=0.1
  logit: ["game.A=[[-1,0,0],[0,-2,0],[0,0,-4]]", rule=logit, rule.temperature=1, estimator=delayed, estimator.delay=20, clock.rate=0.1]
  liars: ["game.A=[[1,1],[1,1]]", graph=complete, agents=20, leaders.fraction=0.15, faults=liars, faults.fraction=0.12, faults.claim=6, horizon=300]
  trimmed: ["game.A=[[1,1],[1,1]]", graph=complete, agents=20, leaders.fraction=0.15, faults=liars, faults.fraction=0.12, faults.claim=6, horizon=300, estimator=trimmed, estimator.trim=2]
  one leader: [graph=complete, agents=7, leaders.fraction=0.14, horizon=1]
