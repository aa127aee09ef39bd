_target_: sim.Lattice
degree: 4
