"""What `levels.py` does, in logarithms: many times slower, but nothing can underflow.

States are taken out one at a time. A move reaches only the next level, so two levels are in hand
at once. They make a *window*: a square of log rates, with a last column for the exits.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sim.runtime.compiler.arrays import Counts, Table, Vector
from sim.runtime.compiler.helpers import helper
from sim.runtime.compiler.jit import compiled_in_place
from sim.runtime.progress import progress
from sim.theory.finite.levels import level_slices
from sim.theory.finite.moves import Moves

_NO_DIGIT_LEFT = 37
"""A term that is smaller by e to this changes no digit of a sum."""
_log_sum = np.logaddexp.reduce


def log_stationary(moves: Moves, levels: Counts) -> Vector:
    """Return the logarithm of the stationary law, up to a constant.

    The states are in order of their `levels`.
    """
    windows = _windows(moves, levels, np.full(moves.states, -np.inf))
    inflows = [(own, window[:, : own.stop - own.start].T.copy()) for own, window in windows]
    logs = np.zeros(moves.states)
    for own, columns in reversed(inflows):
        weights = logs[own.start : own.start + columns.shape[1]]
        for k in reversed(range(min(len(columns), len(weights) - 1))):
            weights[k] = _log_sum(weights[k + 1 :] + columns[k, k + 1 :]) - columns[k, k]
    return logs


class LogLevels:
    """A chain that ends at its exits. The states are in order of their `levels`."""

    def __init__(self, moves: Moves, levels: Counts, log_exits: Vector) -> None:
        self._windows = list(_windows(moves, levels, log_exits))

    def gather(self, log_rewards: Vector) -> Vector:
        """Return, from each state, the logarithm of the rewards' mean integral until an exit."""
        logs = log_rewards.copy()
        for own, window in self._windows:
            sums = logs[own.start : own.start + len(window)]
            for k in range(own.stop - own.start):
                sums[k] -= window[k, k]
                sums[k + 1 :] = np.logaddexp(sums[k + 1 :], window[k + 1 :, k] + sums[k])
        for own, window in reversed(self._windows):
            sums = logs[own.start : own.start + len(window)]
            for k in reversed(range(own.stop - own.start)):
                later = _log_sum(window[k, k + 1 : -1] + sums[k + 1 :]) - window[k, k]
                sums[k] = np.logaddexp(sums[k], later)
        return logs


def _windows(moves: Moves, levels: Counts, log_exits: Vector) -> Iterator[tuple[slice, Table]]:
    """Yield each level, and its window once its states are taken out."""
    parts = level_slices(levels)
    numbers = moves.matrix(np.arange(len(moves.sources)) + 1)
    logs = np.r_[-np.inf, moves.log_rates]
    carried = None
    with progress("solving", sum((own.stop - own.start) ** 3 for own in parts)) as advance:
        for own, following in pairwise([*parts, parts[-1]]):
            both = slice(own.start, following.stop)
            size = own.stop - own.start
            window = np.c_[logs[numbers[both, both].toarray()], log_exits[both]]
            if carried is not None:
                window[:size, :size] = carried[:, :-1]
                window[:size, -1] = carried[:, -1]
            for state in range(size):
                _take_out(window, state)
                advance(size**2)
            carried = window[size:, size:]
            yield own, window


@compiled_in_place
def _take_out(window: Table, state: int) -> None:
    """Route the later states' moves past this one. Its total rate is left on the diagonal."""
    leaving = window[state]
    total = -np.inf
    last = state
    for target in range(state + 1, len(leaving)):
        total = _log_add(total, leaving[target])
        if leaving[target] > -np.inf and target < len(window):
            last = target
    leaving[state] = total
    for source in range(state + 1, len(window)):
        row = window[source]
        if row[state] > -np.inf:
            through = row[state] - total
            for target in range(np.uint64(state + 1), np.uint64(last + 1)):
                row[target] = _log_add(row[target], through + leaving[target])
            row[-1] = _log_add(row[-1], through + leaving[-1])


@helper
def _log_add(one: float, other: float) -> float:
    high = max(one, other)
    low = min(one, other)
    return high + math.log1p(math.exp(low - high)) if low > high - _NO_DIGIT_LEFT else high
