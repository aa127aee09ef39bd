"""The Nash equilibria of p = M x, by trying every support."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.games.populations import Populations

MOST_STRATEGIES = 12
_ROUNDING = 1e-9


def nash_equilibria(matrix: Table, populations: Populations) -> list[Vector] | None:
    """None if the game is too large. A continuum shows as several of its points."""
    if len(matrix) > MOST_STRATEGIES:
        return None
    return _nash_equilibria(matrix.tobytes(), tuple(populations.first.tolist()))


def equal_payoff_points(matrix: Table, populations: Populations) -> Iterator[Vector]:
    """For each support, any state on it at which the strategies in use earn alike."""
    parts = [range(part.start, part.stop) for part in populations.slices]
    subsets = [
        [s for size in range(len(one)) for s in combinations(one, size + 1)] for one in parts
    ]
    for chosen in product(*subsets):
        support = np.concatenate(chosen)
        sums = (populations.of_strategy[support] == np.arange(len(parts))[:, None]).astype(float)
        gaps = np.vstack([np.diff(matrix[list(one)][:, support], axis=0) for one in chosen])
        # Each equation counts by its own size, so that one large payoff hides no other.
        gaps /= np.abs(gaps).max(axis=1, keepdims=True) + 1e-300
        system, wanted = np.vstack([gaps, sums]), np.r_[np.zeros(len(gaps)), populations.masses]
        x = np.zeros(len(matrix))
        x[support] = np.linalg.lstsq(system, wanted)[0]
        if x.min() > -_ROUNDING and np.abs(system @ x[support] - wanted).max() < _ROUNDING:
            yield np.where(x > 1e-13, x, 0.0)


def is_nash(matrix: Table, populations: Populations, x: Vector) -> bool:
    p, rounding = matrix @ x, _ROUNDING * (np.abs(matrix) @ x)
    return all(
        (p - rounding)[part].max() <= (p + rounding)[part][x[part] > 0].min()
        for part in populations.slices
    )


@lru_cache(maxsize=64)
def _nash_equilibria(entries: bytes, first: tuple[int, ...]) -> list[Vector]:
    matrix = np.frombuffer(entries).reshape(first[-1], first[-1])
    populations = Populations(np.array(first), np.ones(len(first) - 1))
    found: list[Vector] = []
    for x in equal_payoff_points(matrix, populations):
        if is_nash(matrix, populations, x) and not any(np.abs(x - y).max() < 1e-7 for y in found):
            found.append(x)
    return found
