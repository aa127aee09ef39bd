_target_: fishery.Fishery
growth: 0.05
catch: 0.05
wage: 0.4
suggested: {scale: auto}
