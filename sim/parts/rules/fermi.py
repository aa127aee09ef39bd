"""Imitation by pairwise comparison, with noise."""

import math
from typing import ClassVar

import numpy as np

from sim.parts.rules.base import NoisyRule, probability_from
from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.compiler.helpers import helper


@helper
def chance_of_copying(gain: float, temperature: float) -> float:
    """Return the Fermi function of the gain."""
    return 1 / (1 + math.exp(min(-gain / temperature, 700.0)))


class Fermi(NoisyRule):
    """A reviser meets a random agent, and copies it more readily the more it earns.

    The probability of switching from j to i is ρⱼᵢ = xᵢ / (1 + exp((pⱼ − pᵢ) / η)), where η is
    `temperature` (Szabó and Tőke, 1998). It has no storage function.

    Examples
    --------
    >>> game = popsweep.MatrixGame(A=[[1, 1], [0, 0]])
    >>> found = popsweep.fixation(game=game, rule=popsweep.Fermi(temperature=1), agents=100)
    >>> found.probability.round(3).item()
    0.632
    """

    monotone = True
    _only_copies = True
    _is_normalised = True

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
        for i in range(len(x)):
            share = x[i] + slack
            is_open = share > 0 and i != current
            out[i] = (
                share * chance_of_copying(own[i] - others[current], params[0]) if is_open else 0.0
            )

    probability: ClassVar = probability_from(_row)

    @staticmethod
    def _log_chances(p: Table, x: Table, params: Vector) -> np.ndarray:
        losses = (p[:, :, None] - p[:, None, :]) / params[0]
        return np.log(x)[:, None, :] - np.logaddexp(0, losses)

    @staticmethod
    def _log_ratios(p: Table, other: Table, params: Vector) -> Table:
        return (other - p) / params[0]
