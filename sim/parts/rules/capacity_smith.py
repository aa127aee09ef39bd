"""Smith's rule with a limit on each strategy's share."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from sim.parts.part import Fraction
from sim.parts.rules.base import GainRule, Role, probability_from
from sim.runtime.compiler.arrays import Vector
from sim.runtime.compiler.helpers import helper
from sim.runtime.errors import ModelError


@helper
def _room(strategy: int, share: float, params: Vector) -> float:
    capacity = params[1] if len(params) == 2 else params[1 + strategy]
    return max(capacity - share, 0.0)


class CapacitySmith(GainRule):
    """Smith's rule, but nobody joins a full strategy (Barreiro-Gomez and Tembine, 2018).

    The probability of switching from j to i is ρⱼᵢ = ϱ [cᵢ − xᵢ]₊ [pᵢ − pⱼ]₊, where ϱ is `scale`.
    Its storage function is S = ϱ/2 Σ xⱼ [cᵢ − xᵢ]₊ [pᵢ − pⱼ]₊².

    Parameters
    ----------
    capacity
        c, the largest share that a strategy takes: one number, or one for each strategy.

    Examples
    --------
    >>> game, rule = popsweep.MatrixGame(A=[[1, 1], [0, 0]]), popsweep.CapacitySmith(scale=1)
    >>> popsweep.vector_field(game, rule, [0.9, 0.1]).tolist()
    [0.0, 0.0]
    """

    capacity: Fraction | tuple[Fraction, ...] = 0.8

    monotone = True

    def parameters(self) -> Sequence[Any]:
        return [self.scale, *np.atleast_1d(self.capacity)]

    def check(self, role: Role) -> None:
        given = np.array(self.capacity).tolist()
        if np.shape(given) not in [(), (role.strategies,)]:
            raise ModelError(f"{role.key}.capacity={given} needs one number or {role.strategies}.")
        if role.strategies > 1 and np.broadcast_to(given, role.strategies).sum() <= 1:
            raise ModelError(
                f"{role.key}.capacity={given} must sum to more than 1 over the strategies."
            )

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
        scale = params[0]
        present = others[current]
        for i in range(len(x)):
            out[i] = scale * _room(i, x[i] - slack, params) * max(own[i] - present, 0.0)

    probability: ClassVar = probability_from(_row)

    @staticmethod
    def storage(p: Vector, x: Vector, params: Vector) -> float:
        total = 0.0
        for j in range(len(p)):
            for i in range(len(p)):
                total += x[j] * _room(i, x[i], params) * max(p[i] - p[j], 0.0) ** 2
        return params[0] / 2 * total
