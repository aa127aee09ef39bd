"""The Brown–von Neumann–Nash rule."""

from sim.compiler.arrays import Vector
from sim.compiler.helpers import helper
from sim.rules.base import GainRule


@helper
def _excess_payoff(strategy: int, p: Vector, x: Vector) -> float:
    mean = 0.0
    for i in range(len(p)):
        mean += x[i] * p[i]
    return max(p[strategy] - mean, 0.0)


class BNN(GainRule):
    """ρ_ji = ϱ [p_i − x·p]₊, with S = ϱ/2 Σ [p_i − x·p]₊²."""

    _rests_at = "nash"

    @staticmethod
    def probability(current: int, target: int, p: Vector, x: Vector, params: Vector) -> float:
        return params[0] * _excess_payoff(target, p, x)

    @staticmethod
    def storage(p: Vector, x: Vector, params: Vector) -> float:
        total = 0.0
        for i in range(len(p)):
            total += _excess_payoff(i, p, x) ** 2
        return params[0] / 2 * total
