_target_: sim.BarabasiAlbert
m: 5
