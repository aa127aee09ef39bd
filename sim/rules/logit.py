"""Logit choice. Its rest point is a perturbed equilibrium, not the Nash equilibrium."""

import math

from sim.compiler.arrays import Vector
from sim.compiler.helpers import helper
from sim.rules.base import NoisyRule


@helper
def _log_choice(strategy: int, p: Vector, temperature: float) -> float:
    best, total = p[0], 0.0
    for i in range(len(p)):
        best = max(best, p[i])
    for i in range(len(p)):
        total += math.exp((p[i] - best) / temperature)
    return (p[strategy] - best) / temperature - math.log(total)


class Logit(NoisyRule):
    """ρ_ji = σ_i ∝ exp(p_i / η), with S = η Σ x_i log(x_i / σ_i)."""

    reads_shares = False

    @staticmethod
    def probability(current: int, target: int, p: Vector, x: Vector, params: Vector) -> float:
        return math.exp(_log_choice(target, p, params[0]))

    @staticmethod
    def storage(p: Vector, x: Vector, params: Vector) -> float:
        total = 0.0
        for i in range(len(p)):
            if x[i] > 0:
                total += x[i] * (math.log(x[i]) - _log_choice(i, p, params[0]))
        return params[0] * total
