_target_: cubic.Cubic
scale: 1e-6
