"""The paper's Example 2."""

from typing import ClassVar

from sim.compiler.arrays import Vector
from sim.rules.base import GainRule, probability_from


class Smith(GainRule):
    """ρ_ji = ϱ [p_i − p_j]₊, with S = ϱ/2 Σ x_j [p_i − p_j]₊²."""

    monotone = True
    reads_shares = False
    _rests_at = "nash"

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
            out[i] = scale * max(own[i] - present, 0.0)

    probability: ClassVar = probability_from(_row)

    @staticmethod
    def storage(p: Vector, x: Vector, params: Vector) -> float:
        total = 0.0
        for j in range(len(p)):
            for i in range(len(p)):
                total += x[j] * max(p[i] - p[j], 0.0) ** 2
        return params[0] / 2 * total
