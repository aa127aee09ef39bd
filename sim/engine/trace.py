"""What the loop writes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.parts.games.base import Game
from sim.runtime.compiler.arrays import Table, Vector


class Trace(NamedTuple):
    """The state just after each of a stretch of ticks."""

    q: Table
    """The game's state. It has no columns where the payoffs stand for it."""
    p: Table
    x: Table
    x_kind: Table
    """Each kind's part of x, kind after kind. It has no columns in a model without kinds."""
    rate: Vector
    travelling: Vector
    estimate_error: Vector
    mean_payoff: Vector
    heeded: Vector
    """How many rings have been heeded so far."""
    ages: Table
    """The `Motion.ages` so far. It has no columns where the graph stands still."""

    def rows(self, start: int, stop: int | None) -> "Trace":
        """Return a view of some of the ticks."""
        return Trace(*(column[start:stop] for column in self))


def empty_trace(ticks: int, game: Game, kinds: int = 0, moves: bool = False) -> Trace:
    """Return room for so many ticks, for so many kinds' shares, and for a graph that moves."""
    q = np.empty((ticks, 0 if game.state_is_payoff else len(game.q0)))
    p, x = np.empty((2, ticks, game.strategies))
    x_kind = np.empty((ticks, kinds * game.strategies))
    rate, travelling, estimate_error, mean_payoff, heeded = np.empty((5, ticks))
    ages = np.empty((ticks, 2 if moves else 0))
    return Trace(q, p, x, x_kind, rate, travelling, estimate_error, mean_payoff, heeded, ages)


def joined(traces: Sequence[Trace]) -> Trace:
    """Return the ticks of these traces, one after the other."""
    if len(traces) == 1:
        return traces[0]
    return Trace(*map(np.concatenate, zip(*traces, strict=True)))
