_target_: sim.Crashed
fraction: 0.03
names: null
start: 0
stop: null
