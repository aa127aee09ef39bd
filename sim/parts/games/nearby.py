"""Find an equilibrium near a given state, knowing a game only by its values.

Newton's method solves for equal payoffs on a support and a drift of 0. Its steps are the shortest
that will do, so on a continuum of equilibria it ends at a near one. The support then loses a
strategy that does not belong, or gains one that pays more.
"""

from collections.abc import Iterator

import numpy as np

from sim.parts.games.base import Equilibrium, Game
from sim.runtime.compiler.arrays import Flags, Table, Vector

_NEGLIGIBLE_SHARES = (0.0, 0.01, 0.05)
_TOLERANCE = 1e-8
_PLAINLY_AT = 0.01
_STEP = 1e-6
_MOST_NEWTON_STEPS = 30
_MOST_SUPPORTS = 25


def nearest_equilibrium(game: Game, t: float, q: Vector, x: Vector) -> Equilibrium | None:
    """Return the equilibrium that is nearest to this point, or None if none is found."""
    known = game.known_equilibria()
    size = np.abs(q).max(initial=0) or 1.0

    def distance(found: Equilibrium) -> float:
        return float(np.linalg.norm(np.r_[(found.q - q) / size, found.x - x]))

    if not known or min(map(distance, known)) > _PLAINLY_AT:
        known = [*known, *equilibria_near(game, t, q, x)]
    return min(known, key=distance, default=None)


def equilibria_near(game: Game, t: float, q: Vector, x: Vector) -> Iterator[Equilibrium]:
    """Yield the equilibria that a search finds from this point."""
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
        self.parts = populations.slices
        self.masses = populations.masses[populations.of_strategy]
        self._evaluate = game.evaluator(t)
        self._states = len(q)
        size = max(np.abs(q).max(initial=0), np.abs(game.q0).max(initial=0) / 100) or 1.0
        self._units = np.r_[np.full(len(q), size), self.masses]
        self._start = np.r_[q, x] / self._units
        self._solved: dict[bytes, tuple[Vector, bool]] = {}
        self._matrix = game.linear_form()
        self._low, self._high = (np.broadcast_to(end, len(q)) / size for end in game.bounds())

    def starting_from(self, support: Flags) -> Equilibrium | None:
        for _ in range(_MOST_SUPPORTS):
            key = support.tobytes()
            if key not in self._solved:
                self._solved[key] = self._solve(support)
            z, is_solved = self._solved[key]
            if not np.isfinite(z).all():
                return None
            shares = z[self._states :]
            payoffs = self._values(z[None])[0][0]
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

    def _values(self, points: Table) -> tuple[Table, Table]:
        """Return the payoffs and the drift, with a row for each z."""
        points = points * self._units
        states = self._states
        if self._matrix is not None:
            return points @ self._matrix.T, points[:, :0]
        payoffs, drifts = zip(
            *(self._evaluate(z[:states], z[states:]) for z in points), strict=True
        )
        return np.array(payoffs), np.array(drifts)

    def _residuals(self, points: Table, support: Flags) -> Table:
        (payoffs, drift) = self._values(points)
        (q, x) = np.hsplit(points, [self._states])
        pressed = ((q <= self._low) & (drift < 0)) | ((q >= self._high) & (drift > 0))
        columns = [np.where(pressed, 0, drift)]
        for part in self.parts:
            columns += [
                np.diff(payoffs[:, part][:, support[part]]),
                x[:, part].sum(axis=1, keepdims=True) - 1,
            ]
        return np.hstack(columns)

    def _solve(self, support: Flags) -> tuple[Vector, bool]:
        from scipy.linalg import lstsq

        free = np.r_[np.ones(self._states, bool), support]
        z = self._start * free
        steps = _STEP * np.eye(len(free) + 1)[np.r_[True, free], 1:]
        for _ in range(_MOST_NEWTON_STEPS):
            around = self._residuals(z + steps, support)
            residuals = around[0]
            slopes = (around[1:] - around[0]).T / _STEP
            rounding = _STEP * np.abs(self._values(z[None])[0]).max() + 1e-12
            if not (np.isfinite(around).all() and np.isfinite(rounding)):
                break
            # Each equation counts by its own slope, so that one large payoff hides no other.
            sizes = np.abs(slopes).max(axis=1)
            sizes = np.where(sizes > 1e-3 * rounding, sizes, rounding)
            if np.abs(residuals / sizes).max() < _TOLERANCE:
                return z, True
            step = lstsq(slopes / sizes[:, None], -residuals / sizes, 1e-7, lapack_driver="gelsy")[
                0
            ]
            z[free] += step / max(1, 2 * np.abs(step).max())
            z[: self._states] = z[: self._states].clip(self._low, self._high)
            if np.abs(step).max() < _TOLERANCE / 100 or z[self._states :].min() < -0.2:
                break
        return z, False
