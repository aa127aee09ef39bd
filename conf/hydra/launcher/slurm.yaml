# submitit_slurm, with room for the default experiments.
defaults:
  - submitit_slurm

cpus_per_task: 1
mem_gb: 2
timeout_min: 120
