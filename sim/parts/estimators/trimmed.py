"""Resilient consensus by the weighted mean-subsequence-reduced algorithm, W-MSR.

References
----------
H. J. LeBlanc, H. Zhang, X. Koutsoukos and S. Sundaram (2013). Resilient asymptotic consensus in
robust networks. IEEE Journal on Selected Areas in Communications 31, 766–781.
"""

import math
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from sim.parts.context.at_tick import AtTick, link_weights, neighbours, observe
from sim.parts.estimators.base import Communicating
from sim.runtime.compiler.arrays import Indices, Table, Vector
from sim.runtime.compiler.helpers import helper

_ROUNDING = 1e-13
"""Values that are equal on paper are neither above nor below each other."""


class Trimmed(Communicating):
    """Consensus that withstands liars, by dropping the most extreme values that an agent hears.

    For each payoff, a follower drops up to `trim` of the highest values above its own, and as many
    of the lowest below. It takes the mean of the rest and its own, which weighs as much as its mean
    link. This is W-MSR (LeBlanc, Zhang, Koutsoukos and Sundaram, 2013).

    Parameters
    ----------
    trim
        The most values that are dropped on each side.

    Examples
    --------
    >>> run = popsweep.simulate(estimator=popsweep.Trimmed(trim=2), agents=200, horizon=20)
    """

    trim: Annotated[int, Field(ge=0)] = 1

    def parameters(self) -> Sequence[float]:
        return [self.trim]

    @staticmethod
    def update(now: AtTick, before: Table, table: Table, params: Vector) -> None:
        for agent in now.channel.followers:
            heard = neighbours(now, agent)
            weights = link_weights(now, agent)
            summed = 0.0
            if not len(heard):
                continue
            for weight in weights:
                summed += weight
            for task in range(len(now.payoffs)):
                own = before[agent, task]
                kept = summed / len(heard)
                high, last = _least_extreme_dropped(before, heard, task, own, 1.0, int(params[0]))
                low, first = _least_extreme_dropped(before, heard, task, own, -1.0, int(params[0]))
                total = kept * own
                for place in range(len(heard)):
                    value = before[heard[place], task]
                    is_kept = _is_before(value, place, high, last) & _is_before(
                        -value, place, low, first
                    )
                    # Multiplying by the flag spares a branch that the processor could not predict.
                    total = total + is_kept * weights[place] * value
                    kept = kept + is_kept * weights[place]
                table[agent, task] = total / kept
        observe(now, table, 0)


@helper
def _is_before(value: float, place: int, other: float, other_place: int) -> bool:
    """Return whether one value sorts before another. Equal values are ordered by their places."""
    return (value < other) | ((value == other) & (place < other_place))


@helper
def _least_extreme_dropped(
    before: Table, heard: Indices, task: int, own: float, sign: float, trim: int
) -> tuple[float, int]:
    """Return its value times `sign` and its place, or infinity if none is dropped on that side."""
    cut = math.inf
    cut_place = 0
    for _ in range(min(trim, len(heard))):
        best = -math.inf
        best_place = 0
        for place in range(len(heard)):
            value = sign * before[heard[place], task]
            is_next = (value >= best) & _is_before(value, place, cut, cut_place)
            best = value if is_next else best
            best_place = place if is_next else best_place
        if best <= sign * own + _ROUNDING * abs(own):
            break
        cut = best
        cut_place = best_place
    return cut, cut_place
