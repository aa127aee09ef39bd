"""The Nash and restricted equilibria of p = M x, by trying every support."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np

from sim.parts.games.populations import Populations
from sim.runtime.compiler.arrays import Flags, Table, Vector

MOST_STRATEGIES = 12
_ROUNDING = 1e-9


class Points(NamedTuple):
    """Points at which the strategies in use earn alike, and any continua of them."""

    x: list[Vector]
    """A continuum is given by its extreme points."""
    continua: list[Flags]
    """The supports on which there is one."""
    matrix: Table
    populations: Populations

    def is_on_continuum(self, x: Vector) -> bool:
        """Return whether x lies on a continuum of such points.

        It may have been found on a larger support, as a point whose last share came out 0.
        """
        p = self.matrix @ x
        parts = self.populations.slices
        rounding = _ROUNDING * np.abs(self.matrix).max()
        return any(
            (x[~used] < _ROUNDING).all() and all(np.ptp(p[s][used[s]]) <= rounding for s in parts)
            for used in self.continua
        )


def equal_payoff_points(
    matrix: Table, populations: Populations, nash: bool, is_lazy: bool = False
) -> Points | None:
    """Return the points where the strategies in use earn alike. With `nash`, no other earns more.

    None if the game is too large. Every population has mass 1. Continua are slow to trace, so a
    lazy search stops at the first.
    """
    if len(matrix) > MOST_STRATEGIES:
        return None
    return _points(matrix.tobytes(), tuple(populations.first.tolist()), nash, is_lazy)


@lru_cache(maxsize=64)
def _points(entries: bytes, first: tuple[int, ...], nash: bool, is_lazy: bool) -> Points:
    matrix = np.frombuffer(entries).reshape(first[-1], first[-1])
    parts = [range(*ends) for ends in pairwise(first)]
    subsets = [
        [s for size in range(len(one)) for s in combinations(one, size + 1)] for one in parts
    ]
    found = Points([], [], matrix, Populations(np.array(first), np.ones(len(parts))))
    for chosen in product(*subsets):
        if is_lazy and found.continua:
            break
        corners = list(_solve_support(matrix, parts, chosen, nash))
        if len(corners) > 1 and np.ptp(corners, axis=0).max() > 1e-7:
            found.continua.append(np.isin(range(len(matrix)), np.concatenate(chosen)))
        for x in corners:
            if not any(np.abs(x - y).max() < 1e-7 for y in found.x):
                found.x.append(x)
    return found


def _solve_support(
    matrix: Table, parts: list[range], chosen: tuple[tuple[int, ...], ...], nash: bool
) -> Iterator[Vector]:
    support = np.concatenate(chosen)
    sums = np.array([np.isin(support, part) for part in parts], float)
    leads = np.repeat([one[0] for one in chosen], list(map(len, parts)))
    gains = (matrix - matrix[leads])[:, support]
    # Each equation counts by its own size, so that one large payoff hides no other.
    gains /= np.abs(gains).max(axis=1, keepdims=True) + 1e-300
    system = np.vstack([gains[support], sums])
    wanted = np.r_[np.zeros(len(support)), np.ones(len(parts))]
    shares, _, rank, _ = np.linalg.lstsq(system, wanted, rcond=1e-12)
    if np.abs(system @ shares - wanted).max() > _ROUNDING:
        return
    candidates = [shares]
    if rank < len(support):
        from scipy.optimize import linprog

        limits = (gains, np.zeros(len(gains))) if nash else (None, None)
        aims = np.vstack([np.eye(len(support)), -np.eye(len(support))])
        candidates = []
        for aim in aims:
            best = linprog(aim, *limits, system, wanted)
            if not best.success:
                return
            candidates.append(best.x)
    for shares in candidates:
        if shares.min() > -_ROUNDING and not (nash and (gains @ shares).max() > _ROUNDING):
            x = np.zeros(len(matrix))
            x[support] = np.where(shares > 1e-13, shares, 0.0)
            yield x
