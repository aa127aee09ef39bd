"""Linear algebra for a chain that moves one level at a time, without any subtraction.

A general solver loses the weights of states between which the chain passes once in e⁴⁰ steps. Here
each diagonal entry is a sum of rates (Grassmann, Taksar and Heyman, 1985), so even tiny results
keep their digits.

That is the GTH algorithm, done a block at a time.

References
----------
W. K. Grassmann, M. I. Taksar and D. P. Heyman (1985). Regenerative analysis and steady state
distributions for Markov chains. Operations Research 33, 1107–1116.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from sim.runtime.compiler.arrays import Counts, Table, Vector
from sim.runtime.compiler.jit import compiled_in_place
from sim.runtime.progress import progress

_MOST_BY_LOOPS = 24


def sojourns(rates: Table, exits: Vector) -> Table:
    """Return the mean time in each state, from each, until an exit.

    The diagonal of `rates` is unused.
    """
    if len(exits) <= _MOST_BY_LOOPS:
        times = np.eye(len(exits))
        _invert(rates.copy(), exits.copy(), times)
        return times
    # A large matrix is inverted by halves, through a Schur complement, so that BLAS can do it.
    one = slice(len(exits) // 2)
    other = slice(len(exits) // 2, None)
    first = sojourns(rates[one, one], exits[one] + rates[one, other].sum(axis=1))
    onwards = first @ rates[one, other]
    back = rates[other, one] @ first
    second = sojourns(
        rates[other, other] + rates[other, one] @ onwards, exits[other] + back @ exits[one]
    )
    across = onwards @ second
    return np.block([[first + across @ back, across], [second @ back, second]])


@compiled_in_place
def _invert(rates: Table, exits: Vector, times: Table) -> None:
    """Invert by Gauss–Jordan elimination, on `times`, which starts as the identity."""
    size = len(exits)
    for pivot in range(size):
        total = exits[pivot]
        for later in range(pivot + 1, size):
            total += rates[pivot, later]
        exits[pivot] /= total
        for column in range(size):
            rates[pivot, column] /= total
            times[pivot, column] /= total
        for row in range(size):
            through = rates[row, pivot] if row != pivot else 0.0
            exits[row] += through * exits[pivot]
            for column in range(size):
                times[row, column] += through * times[pivot, column]
            for column in range(pivot + 1, size):
                rates[row, column] += through * rates[pivot, column]


def level_slices(levels: Counts) -> list[slice]:
    """Return the slice of the states that each level takes."""
    cuts = np.r_[0, np.flatnonzero(np.diff(levels)) + 1, len(levels)]
    return [slice(*pair) for pair in pairwise(cuts.tolist())]


class Levels:
    """The states of the sparse `rates` are in order of their `levels`."""

    def __init__(self, rates: Any, levels: Counts) -> None:
        self._parts = level_slices(levels)
        self._rates = rates.tocsr()
        self._stays: list[Table] = []
        """For each level, the times in it until the next is reached."""

    def _block(self, level: int, other: int) -> Any:
        return self._rates[self._parts[level], self._parts[other]]

    def _fold(self, exits: Vector) -> tuple[Table, Vector]:
        """Take out the levels from below, and return the top's rates and exits."""
        rates = self._block(0, 0).toarray()
        lost = exits[self._parts[0]]
        with progress("solving", sum((at.stop - at.start) ** 3 for at in self._parts)) as advance:
            for level, part in enumerate(self._parts[1:], start=1):
                up = self._block(level - 1, level)
                self._stays.append(sojourns(rates, lost + up.sum(axis=1)))
                advance(len(lost) ** 3)
                below = self._block(level, level - 1) @ self._stays[-1]
                rates = self._block(level, level) + below @ up
                lost = exits[part] + below @ lost
        return rates, lost

    def gather(self, exits: Vector, rewards: Vector) -> Vector:
        """Return, from each state, the mean of the rewards' integral until an exit."""
        if not self._stays:
            self._stays.append(sojourns(*self._fold(exits)))
        sums = [self._stays[0] @ rewards[self._parts[0]]]
        for level, part in enumerate(self._parts[1:], start=1):
            sums.append(
                self._stays[level] @ (rewards[part] + self._block(level, level - 1) @ sums[-1])
            )
        for level in reversed(range(len(sums) - 1)):
            sums[level] += self._stays[level] @ (self._block(level, level + 1) @ sums[level + 1])
        return np.concatenate(sums)

    def log_stationary(self) -> Vector:
        """Return the logarithm of the stationary law, up to a constant.

        Each level has a scale of its own.
        """
        top, _ = self._fold(np.zeros(self._rates.shape[0]))
        weights = np.r_[1, top[0, 1:] @ sojourns(top[1:, 1:], top[1:, 0])]
        scale = 0.0
        logs = []
        for level in reversed(range(len(self._parts))):
            scale = scale + np.log(weights.max())
            weights = weights / weights.max()
            logs.append(np.log(weights) + scale)
            if level:
                weights = weights @ self._block(level, level - 1) @ self._stays.pop()
        return np.concatenate(logs[::-1])
