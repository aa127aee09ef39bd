"""What the loop writes."""

from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.games.base import Game


class Trace(NamedTuple):
    """The state just after each of a stretch of ticks."""

    q: Table
    """The game's state. It has no columns where the payoffs stand for it."""
    p: Table
    x: Table
    rate: Vector
    estimate_error: Vector
    mean_payoff: Vector
    heeded: Vector
    """How many rings have been heeded so far."""

    def rows(self, start: int, stop: int | None) -> "Trace":
        """A view of some of the ticks."""
        return Trace(*(column[start:stop] for column in self))


def empty_trace(ticks: int, game: Game) -> Trace:
    """Room for so many ticks."""
    q = np.empty((ticks, 0 if game.state_is_payoff else len(game.q0)))
    return Trace(q, *np.empty((2, ticks, game.strategies)), *np.empty((4, ticks)))
