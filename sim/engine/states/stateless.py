"""A game with no state."""

import numpy as np

from sim.engine.states.base import GameState, StateFields
from sim.parts.games.base import Game
from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.compiler.columns import padded_table

_MOST_UPDATES = 1024


class Stateless(GameState):
    """Payoffs that depend on the shares, and perhaps the time, alone."""

    effects: Table
    """Where payoffs are linear, a row for each share's effect on them. A switch then costs O(n)."""
    known_x: Vector
    """The shares that the payoffs were last brought in line with."""
    lifetime: int
    """How many switches payoffs last before they are worked out afresh. It is 0 if time moves
    them."""
    life: int = 0
    """How many of those are left."""

    def reach(self, time: float) -> None:
        if self.life <= 0:
            self.evaluate(time)
            self.life = self.lifetime

    def note_switch(self, time: float, left: int, joined: int) -> None:
        self.life -= 1
        if len(self.effects):
            x = self.x
            known = self.known_x
            lost = known[left] - x[left]
            known[left] = x[left]
            gained = x[joined] - known[joined]
            known[joined] = x[joined]
            for i in range(len(self.effects)):
                self.payoffs[i] += gained * self.effects[joined, i] - lost * self.effects[left, i]

    def bracket(self, span: float, low: Vector, high: Vector) -> bool:
        if self.lifetime:
            self.reach(0.0)
            for i in range(len(low)):
                low[i] = high[i] = self.payoffs[i]
        return self.lifetime > 0

    def offer(self, incentive: Vector) -> None:
        self.life = 0
        super().offer(incentive)


def start_stateless(game: Game, may_round: bool, common: StateFields) -> Stateless:
    """Return the payoffs of a game with no state, which are worked out when first reached."""
    effects = np.empty((0, 0))
    lifetime = int(game.is_static)
    size = game.strategies
    matrix = game.linear_form() if may_round else None
    if matrix is not None:
        effects = padded_table(size, size)
        lifetime = _MOST_UPDATES
        effects[:, :size] = matrix.T
    return Stateless(**common, effects=effects, known_x=common["x"].copy(), lifetime=lifetime)
