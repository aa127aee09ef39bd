"""How a game's strategies and agents divide into populations."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sim.runtime.compiler.arrays import Counts, Table, Vector
from sim.runtime.compiler.helpers import helper

_FEW_POPULATIONS = 16
_MOST_FOR_DENSE_METHODS = 500
_MOST_AMONG_MANY = 100
"""Strategies. Newton's method costs their cube, and Python's time for each population as well."""
_MOST_REMEMBERED = 16
_by_identity: dict[int, tuple[Any, "Populations"]] = {}


class Populations(NamedTuple):
    """How the strategies are divided among populations, and the populations' masses."""

    first: Counts
    """Each population's first strategy, and then the number of strategies."""
    masses: Vector

    @property
    def slices(self) -> list[slice]:
        """Return each population's range of strategies."""
        return [slice(start, stop) for start, stop in pairwise(self.first.tolist())]

    @property
    def sizes(self) -> Counts:
        """Return how many strategies each has."""
        return self.first[1:] - self.first[:-1]

    @property
    def of_strategy(self) -> Counts:
        """Return the population of each strategy."""
        return np.arange(len(self.masses)).repeat(self.sizes)

    @property
    def are_many(self) -> bool:
        """Return whether a revision must not look at the other populations' strategies."""
        return len(self.masses) > _FEW_POPULATIONS

    @property
    def are_too_large_to_solve(self) -> bool:
        """Return whether methods that need a matrix over all strategies cannot be afforded."""
        return self.first[-1] > (_MOST_AMONG_MANY if self.are_many else _MOST_FOR_DENSE_METHODS)

    def head_counts(self, agents: int) -> Counts:
        """Share the agents out in proportion to the masses.

        The lightest populations still get one.
        """
        shares = self.masses / self.masses.sum()
        counts = largest_remainder(shares, agents)
        if counts.all() or agents < len(shares):
            return counts
        return 1 + largest_remainder(shares, agents - len(shares))

    def among_present(self, x: Table) -> Table:
        """Return each row of shares, scaled to sum to 1 in each population, as rules see them."""
        homes = self.of_strategy
        present = np.add.reduceat(x, self.first[:-1], axis=1)
        return share_among_present(x, present[:, homes], self.sizes[homes])

    def highest(self, p: Table) -> Table:
        """Return for each row and strategy the highest entry in the strategy's population."""
        if len(self.masses) == 1:
            return row_maxima(p)[:, None]
        # NumPy is slow along short rows, so the populations' k-th strategies are taken together.
        columns = np.ascontiguousarray(p.T)
        starts = self.first[:-1]
        sizes = self.sizes
        best = columns[starts]
        for place in range(1, sizes.max()):
            larger = np.flatnonzero(sizes > place)
            best[larger] = np.maximum(best[larger], columns[starts[larger] + place])
        return best[self.of_strategy].T

    def nash_gap(self, x: Table, p: Table) -> Vector:
        """Return what the mean agent would gain by a best response, for each row."""
        return np.maximum(np.einsum("ts,ts->t", x, self.highest(p) - p), 0) / self.masses.sum()


@helper
def share_among_present(players: Any, present: Any, strategies: Any) -> Any:
    """Return a strategy's share among those of its population who are there, as rules see it.

    Agents who are away count in no share. Where nobody is there, the shares are even: that is
    written as one player on each strategy, and not as an `if`, so that arrays can be given too.
    """
    is_deserted = present <= 0
    return (players + is_deserted) / (present + is_deserted * strategies)


def populations_of(shares: Sequence[Sequence[float]]) -> Populations:
    """Return the populations with these shares.

    A long tuple is known by its identity, which spares reading it.
    """
    if len(shares) <= _FEW_POPULATIONS or type(shares) is not tuple or type(shares[0]) is not tuple:
        return _populations_of(tuple(map(tuple, shares)))
    known = _by_identity.get(id(shares))
    if known is None:
        if len(_by_identity) >= _MOST_REMEMBERED:
            _by_identity.clear()
        # Keeping the tuple keeps its id from being reused.
        known = _by_identity[id(shares)] = shares, _populations_of(tuple(map(tuple, shares)))
    return known[1]


@lru_cache(maxsize=64)
def _populations_of(shares: tuple[tuple[float, ...], ...]) -> Populations:
    masses = np.array([sum(one) for one in shares], float)
    first = np.cumsum([0, *map(len, shares)])
    return Populations(first, np.where(abs(masses - 1) <= 1e-5, 1.0, masses))


def largest_remainder(shares: Vector, total: int) -> Counts:
    """Round shares to whole counts with this total, by the method of the largest remainder."""
    counts = np.floor(shares * total).astype(np.int64)
    by_remainder = np.argsort(counts - shares * total, kind="stable")
    counts[by_remainder[: total - counts.sum()]] += 1
    return counts


def row_maxima(table: Table) -> Vector:
    """Return each row's maximum. NumPy is slow along short rows."""
    return np.ascontiguousarray(table.T).max(axis=0)
