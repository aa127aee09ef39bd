_target_: sim.Lattice
degree: 4  # or 8
