_target_: sim.Delayed
delay: 10
