"""Imitation by pairwise comparison, with noise."""

import math

from sim.compiler.arrays import Vector
from sim.rules.base import NoisyRule


class Fermi(NoisyRule):
    """ρ_ji = x_i / (1 + exp((p_j − p_i) / η)). It has no storage function."""

    @staticmethod
    def probability(current: int, target: int, p: Vector, x: Vector, params: Vector) -> float:
        temperature = params[0]
        return x[target] / (1 + math.exp(min((p[current] - p[target]) / temperature, 700.0)))
