"""Pairwise proportional imitation, whose mean dynamic is the replicator equation."""

from sim.compiler.arrays import Vector
from sim.rules.base import GainRule


class Imitation(GainRule):
    """ρ_ji = ϱ x_i [p_i − p_j]₊. It is not δ-passive, so it has no storage function."""

    monotone = True
    _rests_at = "equal payoffs"

    @staticmethod
    def probability(current: int, target: int, p: Vector, x: Vector, params: Vector) -> float:
        return params[0] * x[target] * max(p[target] - p[current], 0.0)

    @staticmethod
    def _row(
        current: int,
        own: Vector,
        others: Vector,
        x: Vector,
        slack: float,
        params: Vector,
        out: Vector,
    ) -> None:
        scale, present = params[0], others[current]
        for i in range(len(x)):
            out[i] = scale * max(x[i] + slack, 0.0) * max(own[i] - present, 0.0)
        out[current] = 0.0
