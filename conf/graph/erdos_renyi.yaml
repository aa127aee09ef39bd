_target_: sim.ErdosRenyi
p: 0.1
mean_degree: null
directed: true
