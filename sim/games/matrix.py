"""Static games with linear payoffs."""

from functools import lru_cache
from itertools import combinations
from typing import Self

import numpy as np
from pydantic import model_validator

from sim.compiler.arrays import Table, Vector
from sim.games.base import Dynamics, Equilibrium, Game, Yardstick

SETTLING_BAND = 0.01
MOST_STRATEGIES_TO_ENUMERATE = 12


class MatrixGame(Game):
    """p = A x. There are no backlogs, and leaders observe p."""

    A: tuple[tuple[float, ...], ...]

    @property
    def strategies(self) -> int:
        return len(self.A)

    @model_validator(mode="after")
    def _square(self) -> Self:
        if len(self.A) < 2 or any(len(row) != len(self.A) for row in self.A):
            rows = [list(row) for row in self.A]
            raise ValueError(f"game.A={rows} must be square, with at least 2 rows")
        return self

    @staticmethod
    def work_rate(q: float, x: float, params: Vector) -> float:
        return 0.0

    @staticmethod
    def payoff(q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        for i in range(len(x)):
            out[i] = 0.0
            for j in range(len(x)):
                out[i] += params[i * len(x) + j] * x[j]

    def dynamics(self) -> Dynamics:
        return Dynamics(np.empty(0), np.empty(0), 0.0, np.empty((0, 0)), np.ravel(self.A))

    def equilibrium(self) -> Equilibrium:
        """The Nash equilibrium and its payoffs, or NaN unless exactly one is found."""
        found = _nash_equilibria(self.A) if len(self.A) <= MOST_STRATEGIES_TO_ENUMERATE else []
        x = found[0].copy() if len(found) == 1 else np.full(self.strategies, np.nan)
        return Equilibrium(np.array(self.A) @ x, x)

    def yardstick(self) -> Yardstick:
        return Yardstick(by_nash_gap=True, best=0.0, band=SETTLING_BAND * float(np.ptp(self.A)))

    def payoff_spread(self) -> float:
        return float(np.ptp(self.A, axis=0).max())

    def antistorage(self, q: Table, x: Table) -> Vector:
        """A game without memory stores nothing."""
        return np.zeros(len(q))


@lru_cache(maxsize=64)
def _nash_equilibria(rows: tuple[tuple[float, ...], ...]) -> list[Vector]:
    """Try every support: its strategies must earn alike, and no other may earn more."""
    A = np.array(rows) / (np.abs(rows).max() or 1.0)
    found: list[Vector] = []
    for size in range(1, len(A) + 1):
        ones = np.ones((size, 1))
        for support in map(list, combinations(range(len(A)), size)):
            system = np.block([[A[np.ix_(support, support)], -ones], [ones.T, 0.0]])
            x = np.zeros(len(A))
            x[support] = np.linalg.lstsq(system, np.eye(size + 1)[-1])[0][:-1]
            on_simplex = x.min() > -1e-9 and abs(x.sum() - 1) < 1e-9
            is_nash = on_simplex and (A @ x).max() - x @ A @ x < 1e-9
            if is_nash and not any(np.allclose(x, other, atol=1e-7) for other in found):
                found.append(x.clip(0))
    return found
