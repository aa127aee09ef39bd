_target_: sim.Logit
temperature: 10
