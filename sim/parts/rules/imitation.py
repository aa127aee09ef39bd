"""Pairwise proportional imitation, whose mean dynamic is the replicator equation."""

from typing import ClassVar

from sim.parts.rules.base import GainRule, probability_from
from sim.runtime.compiler.arrays import Vector


class Imitation(GainRule):
    """A reviser meets a random agent, and copies it in proportion to the gain (Schlag, 1998).

    The probability of switching from j to i is ρⱼᵢ = ϱ xᵢ [pᵢ − pⱼ]₊, where ϱ is `scale`. Its mean
    dynamic is the replicator's. It is not δ-passive, so it has no storage function.

    Examples
    --------
    >>> game = popsweep.MatrixGame(A=[[1, 1], [0, 0]])
    >>> popsweep.vector_field(game, popsweep.Imitation(scale=1), [0.5, 0.5]).tolist()
    [0.25, -0.25]
    """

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
        scale = params[0]
        present = others[current]
        for i in range(len(x)):
            out[i] = scale * max(x[i] + slack, 0.0) * max(own[i] - present, 0.0)

    probability: ClassVar = probability_from(_row)
