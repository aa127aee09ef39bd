"""How a game's strategies and agents divide into populations."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Counts, Table, Vector


class Populations(NamedTuple):
    first: Counts
    """Each population's first strategy, and then the number of strategies."""
    masses: Vector

    @property
    def slices(self) -> list[slice]:
        return [slice(start, stop) for start, stop in pairwise(self.first.tolist())]

    @property
    def of_strategy(self) -> Counts:
        return np.arange(len(self.masses)).repeat(self.first[1:] - self.first[:-1])

    def head_counts(self, agents: int) -> Counts:
        return largest_remainder(self.masses / self.masses.sum(), agents)

    def nash_gap(self, x: Table, p: Table) -> Vector:
        """What the mean agent would gain by a best response, for each row."""
        if len(self.masses) == 1:
            best = row_maxima(p)[:, None]
        else:
            best = np.maximum.reduceat(p, self.first[:-1], axis=1)[:, self.of_strategy]
        return np.maximum(np.einsum("ts,ts->t", x, best - p), 0) / self.masses.sum()


@lru_cache(maxsize=64)
def populations_of(shares: tuple[tuple[float, ...], ...]) -> Populations:
    masses = np.array([sum(one) for one in shares], float)
    first = np.cumsum([0, *map(len, shares)])
    return Populations(first, np.where(abs(masses - 1) <= 1e-5, 1.0, masses))


def largest_remainder(shares: Vector, total: int) -> Counts:
    counts = np.floor(shares * total).astype(np.int64)
    by_remainder = np.argsort(counts - shares * total, kind="stable")
    counts[by_remainder[: total - counts.sum()]] += 1
    return counts


def row_maxima(table: Table) -> Vector:
    """NumPy is slow along short rows."""
    return np.ascontiguousarray(table.T).max(axis=0)
