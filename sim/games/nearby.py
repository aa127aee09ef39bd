"""Find an equilibrium near a given state, knowing a game only by its values.

Newton's method solves for equal payoffs on a support and a drift of 0. Its steps are the shortest
that will do, so on a continuum of equilibria it ends at a near one. The support then loses a
strategy that does not belong, or gains one that pays more.
"""

from collections.abc import Iterator

import numpy as np

from sim.compiler.arrays import Flags, Table, Vector
from sim.games.base import Equilibrium, Game

_NEGLIGIBLE_SHARES = (0.0, 0.01, 0.05)
_TOLERANCE, _PLAINLY_AT = 1e-8, 0.01
_MOST_NEWTON_STEPS, _MOST_SUPPORTS = 30, 25


def nearest_equilibrium(game: Game, t: float, q: Vector, x: Vector) -> Equilibrium | None:
    known, size = game.known_equilibria(), np.abs(q).max(initial=0) or 1.0

    def distance(found: Equilibrium) -> float:
        return float(np.linalg.norm(np.r_[(found.q - q) / size, found.x - x]))

    if not known or min(map(distance, known)) > _PLAINLY_AT:
        known = [*known, *equilibria_near(game, t, q, x)]
    return min(known, key=distance, default=None)


def equilibria_near(game: Game, t: float, q: Vector, x: Vector) -> Iterator[Equilibrium]:
    search = _Search(game, t, q, x)
    within = x / search.masses
    largest = np.concatenate([within[part] == within[part].max() for part in search.parts])
    supports = {tuple(largest | (within > least)): None for least in _NEGLIGIBLE_SHARES}
    for support in supports:
        with np.errstate(all="ignore"):
            found = search.starting_from(np.array(support))
        if found:
            yield found


class _Search:
    """Works on z: q over its size, and then x over the masses."""

    def __init__(self, game: Game, t: float, q: Vector, x: Vector) -> None:
        populations = game.populations
        self.parts, self.masses = populations.slices, populations.masses[populations.of_strategy]
        self._evaluate, self._states = game.evaluator(t), len(q)
        size = max(np.abs(q).max(initial=0), np.abs(game.q0).max(initial=0) / 100) or 1.0
        self._units = np.r_[np.full(len(q), size), self.masses]
        self._start = np.r_[q, x] / self._units
        self._low, self._high = (np.broadcast_to(end, len(q)) / size for end in game.bounds())

    def starting_from(self, support: Flags) -> Equilibrium | None:
        for _ in range(_MOST_SUPPORTS):
            z, is_solved = self._solve(support)
            if not np.isfinite(z).all():
                return None
            shares, (payoffs, _) = z[self._states :], self._values(z)
            shortfall = np.concatenate(
                [payoffs[part][support[part]].max() - payoffs[part] for part in self.parts]
            )
            better = ~support & (shortfall < -_TOLERANCE * np.abs(payoffs) - 1e-12)
            if shares.min() < -_TOLERANCE:
                support[shares.argmin()] = False
            elif not is_solved and (shortfall * support).any():
                support[(shortfall * support).argmax()] = False
            elif not is_solved:
                return None
            elif better.any():
                support[(shortfall * better).argmin()] = True
            else:
                point = z * self._units
                return Equilibrium(point[: self._states], point[self._states :].clip(0))
        return None

    def _values(self, z: Vector) -> tuple[Vector, Vector]:
        point = z * self._units
        return self._evaluate(point[: self._states], point[self._states :])

    def _residuals(self, z: Vector, support: Flags) -> Vector:
        (payoffs, drift), q = self._values(z), z[: self._states]
        pressed = ((q <= self._low) & (drift < 0)) | ((q >= self._high) & (drift > 0))
        rows = [np.where(pressed, 0, drift)]
        for part in self.parts:
            rows += [
                np.diff(payoffs[part][support[part]]),
                z[self._states :][part].sum(keepdims=True) - 1,
            ]
        return np.concatenate(rows)

    def _solve(self, support: Flags) -> tuple[Vector, bool]:
        free = np.r_[np.ones(self._states, bool), support]
        z = self._start * free
        for _ in range(_MOST_NEWTON_STEPS):
            residuals = self._residuals(z, support)
            slopes = self._slopes(z, support, free, residuals)
            rounding = 1e-6 * np.abs(self._values(z)[0]).max() + 1e-12
            if not np.isfinite([*slopes.flat, *residuals, rounding]).all():
                break
            # Each equation counts by its own slope, so that one large payoff hides no other.
            sizes = np.abs(slopes).max(axis=1)
            sizes = np.where(sizes > 1e-3 * rounding, sizes, rounding)
            if np.abs(residuals / sizes).max() < _TOLERANCE:
                return z, True
            step = np.linalg.lstsq(slopes / sizes[:, None], -residuals / sizes, rcond=1e-7)[0]
            z[free] += step / max(1, 2 * np.abs(step).max())
            z[: self._states] = z[: self._states].clip(self._low, self._high)
            if np.abs(step).max() < _TOLERANCE / 100 or z[self._states :].min() < -0.2:
                break
        return z, False

    def _slopes(self, z: Vector, support: Flags, free: Flags, residuals: Vector) -> Table:
        steps = 1e-6 * np.eye(len(z))[free]
        return np.array(
            [(self._residuals(z + step, support) - residuals) / 1e-6 for step in steps]
        ).T
