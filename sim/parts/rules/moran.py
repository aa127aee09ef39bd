"""Copying in proportion to fitness."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from sim.parts.part import NonNegative
from sim.parts.rules.base import Rule, probability_from
from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.compiler.helpers import helper
from sim.runtime.errors import ModelError, PartError

_UNFIT = "1 + rule.selection · payoff must be positive: lower rule.selection"


@helper
def fitness(payoff: float, selection: float) -> float:
    """Return 1 + selection · payoff. The run fails unless that is positive."""
    if not 1 + selection * payoff > 0:
        raise PartError("rule", _UNFIT)
    return 1 + selection * payoff


class Moran(Rule):
    """A reviser copies any agent, itself included, in proportion to fitness (Moran, 1958).

    With the fitness fᵢ = 1 + selection · pᵢ, it takes up i with the probability xᵢ fᵢ / Σₖ xₖ fₖ.
    It has no storage function.

    Parameters
    ----------
    selection
        The weight of the payoff in fitness. The fitness of all who play must be positive.

    Examples
    --------
    >>> twice_as_fit = popsweep.MatrixGame(A=[[1, 1], [0, 0]])
    >>> found = popsweep.fixation(game=twice_as_fit, rule=popsweep.Moran(selection=1), agents=10)
    >>> found.probability.round(7).item()
    0.5004888
    """

    selection: NonNegative = 0.1

    _only_copies = True
    _is_normalised = True

    def parameters(self) -> Sequence[float]:
        return [self.selection]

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
        total = 0.0
        for i in range(len(x)):
            out[i] = x[i] * fitness(own[i], params[0]) if x[i] > 0 else 0.0
            total += out[i]
        for i in range(len(x)):
            out[i] /= total

    probability: ClassVar = probability_from(_row)

    @staticmethod
    def _log_chances(p: Table, x: Table, params: Vector) -> np.ndarray:
        weights = x * (1 + params[0] * p)
        if ((weights <= 0) & (x > 0)).any():
            raise ModelError(f"Moran: {_UNFIT}.")
        return np.log(np.abs(weights) / weights.sum(axis=1, keepdims=True))[:, None, :]

    @staticmethod
    def _log_ratios(p: Table, other: Table, params: Vector) -> Table:
        if 1 + params[0] * min(p.min(), other.min()) <= 0:
            raise ModelError(f"Moran: {_UNFIT}.")
        return np.log1p(params[0] * other) - np.log1p(params[0] * p)
