_target_: sim.BestResponse
ties: uniform
tolerance: auto
mutation: 0
