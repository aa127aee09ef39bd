"""When a run was last far from the equilibrium near which it ends."""

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.games.base import Game, Rest
from sim.games.nearby import nearest_equilibrium

NEAR = 0.05
"""Of a population's mass, and of the largest entry of the state at equilibrium."""


class Trail:
    """The ticks at which some entry of q or x was higher, or lower, than it ever was again.

    The last tick outside any box is among them, so the box can be chosen when the run is over.
    """

    def __init__(self, game: Game) -> None:
        self._states, self._largest_q = len(game.q0), 0.0
        self._ticks, self._points = np.empty(0), np.empty((0, self._states + game.strategies))

    def add(self, first: int, q: Table, x: Table) -> None:
        self._largest_q = max(self._largest_q, np.abs(q).max(initial=0))
        ticks = np.r_[self._ticks, first + np.arange(len(x))]
        points = np.vstack([self._points, np.hstack([q, x])])
        backwards = np.ascontiguousarray(np.hstack([points, -points])[::-1].T)
        is_record = (np.diff(np.maximum.accumulate(backwards, axis=1)) > 0).any(axis=0)
        kept = np.r_[np.flip(is_record), True]
        self._ticks, self._points = ticks[kept], points[kept]

    def last_far_from_rest(self, game: Game, rest: Rest) -> float:
        end, horizon = self._points[-1], self._ticks[-1]
        last = self._last_far_from(game, rest.q[: self._states], rest.x)
        if last < horizon:
            return last
        nearest = nearest_equilibrium(game, horizon, end[: self._states], end[self._states :])
        return self._last_far_from(game, *nearest) if nearest else horizon

    def _last_far_from(self, game: Game, q: Vector, x: Vector) -> float:
        # A state that rests at 0 has no size of its own, and so borrows from its path.
        size = max(np.abs(q).max(initial=0), self._largest_q / 5)
        masses = game.populations.masses[game.populations.of_strategy]
        reach = NEAR * np.r_[np.full(len(q), size), masses] + 1e-12
        is_near = (np.abs(self._points - np.r_[q, x]) <= reach).all(axis=1)
        return float(self._ticks[~is_near].max(initial=0))
