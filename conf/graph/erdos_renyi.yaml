_target_: sim.ErdosRenyi
p: 0.1
mean_degree: null  # takes the place of p
directed: true
