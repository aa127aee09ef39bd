# One worker.
defaults:
  - joblib

n_jobs: 1
