"""Finite populations as Markov chains: fixation, and the stationary law."""
