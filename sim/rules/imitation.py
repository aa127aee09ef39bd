"""Pairwise proportional imitation, whose mean dynamic is the replicator equation."""

from collections.abc import Sequence

from sim.arrays import Vector
from sim.part import Positive
from sim.rules.base import Rule


class Imitation(Rule):
    """ρ_ji = ϱ x_i [p_i − p_j]₊. It is not δ-passive, so it has no storage function."""

    scale: Positive = 1 / 400

    monotone = True

    def parameters(self) -> Sequence[float]:
        return [self.scale]

    @staticmethod
    def probability(current: int, target: int, p: Vector, x: Vector, params: Vector) -> float:
        return params[0] * x[target] * max(p[target] - p[current], 0.0)
