# With no overrides, the values are the paper's.
defaults:
  - _self_
  - game: trash_collection
  - rule: smith
  - graph: erdos_renyi
  - leaders: random
  - wiring: as_drawn
  - faults: none
  - estimator: consensus
  - clock: adaptive
  - experiment: null
  - override hydra/launcher: joblib

rules: {}  # population -> a rule of its own, as in rules.2=logit
agents: 3000
horizon: 20000
record_every: 10
tolerance: null  # the ODE solver's relative error in one step
snapshots: 0  # ticks at which each agent's strategy is kept
start: null  # each agent's first strategy, counted from 0

name: null  # the experiment's name, or "sweep"
output: outputs
seeds: 8  # how many, or a list of them
first_seed: 0
metric: null  # what ranks the cells; by default, cost
goal: null  # minimise or maximise; by default, the metric's own
cases: {}  # label -> overrides, or a table's file, for cells that form no grid
cases_sheet: null
cases_encoding: null
zip: []  # keys whose values go in pairs
samples: null  # how many points to draw from the interval() ranges
sampler: sobol  # or latin, random
sampler_seed: 0
sensitivity: false  # add the cells that Sobol's indices need
precision: null  # add seeds until each interval of the metric is this share of its mean
max_seeds: 256
trajectories: true  # false stores the metrics alone
mean_field: false  # true: the ODE with perfect information; network: with the first seed's errors
stability: false  # also find each network's stability limit
fixation: false  # also find the chance that each strategy takes over from each other
stationary: false  # also find the stationary law of the counts
rest_points: false
basins: false
bisect: 0  # rounds of bisection towards the largest constant rate that settles
paper_figures: null  # "schedules", "rates" or "literature"

# How the report opens.
question: null
draw_first: []  # cells, by their labels
lead_figure: []  # figures, by their names

limits:
  cells: 200000
  runs: 1000000
  memory_gb: 8  # for one worker
  disk_gb: 20
  ticks: 1e9  # in one run
  rings: 1e12  # of all the agents' clocks in one run
  input_mb: 500  # one input file, unpacked
  # These two count only on the command line.
  yaml_depth: 30
  yaml_entries: 100000

# Read by `popsweep tune` alone.
tune:
  metric: null  # these two default to the keys above
  goal: null
  limits: {}  # metric -> the highest mean allowed
  trials: 200
  batch: 20
  holdout_seeds: 32
