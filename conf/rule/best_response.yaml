_target_: sim.BestResponse
ties: uniform  # or lowest, or stick
tolerance: auto  # within which payoffs are equal
mutation: 0
