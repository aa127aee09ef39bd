_target_: sim.WattsStrogatz
degree: 10
rewire: 0.1
