"""Pairwise proportional imitation, whose mean dynamic is the replicator equation."""

from typing import ClassVar

from sim.compiler.arrays import Vector
from sim.rules.base import GainRule, probability_from


class Imitation(GainRule):
    """ρ_ji = ϱ x_i [p_i − p_j]₊. It is not δ-passive, so it has no storage function."""

    monotone = True
    _only_copies = True
    _rests_at = "equal payoffs"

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

    probability: ClassVar = probability_from(_row)
