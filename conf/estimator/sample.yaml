_target_: sim.Sample
size: 10
per_strategy: false
