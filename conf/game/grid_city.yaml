# Route choice in a generated city of streets and avenues.
_target_: sim.GridCity
side: 7
seed: 0
tolls: none
demand: 1
suggested: {inherit: true, temperature: 0.5}
