"""A game with no state."""

from typing import Any

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.compiler.columns import padded_table
from sim.engine.states.base import GameState
from sim.games.base import Game

_MOST_UPDATES = 1024


class Stateless(GameState):
    effects: Table
    """Where payoffs are linear, a row for each share's effect on them. A switch then costs O(n)."""
    known_x: Vector
    lifetime: int
    life: int = 0
    """After how many switches new `payoffs`, and the present ones, must be worked out afresh."""

    def reach(self, time: float) -> None:
        if self.life <= 0:
            self.evaluate(time)
            self.life = self.lifetime

    def note_switch(self, time: float, left: int, joined: int) -> None:
        self.life -= 1
        if len(self.effects):
            x, known = self.x, self.known_x
            lost, gained = known[left] - x[left], x[joined] - known[joined]
            known[left], known[joined] = x[left], x[joined]
            for i in range(len(self.effects)):
                self.payoffs[i] += gained * self.effects[joined, i] - lost * self.effects[left, i]

    def bracket(self, span: float, low: Vector, high: Vector) -> bool:
        if self.lifetime:
            self.reach(0.0)
            for i in range(len(low)):
                low[i] = high[i] = self.payoffs[i]
        return self.lifetime > 0


def start_stateless(game: Game, may_round: bool, common: dict[str, Any]) -> Stateless:
    effects, lifetime, size = np.empty((0, 0)), int(game.is_static), game.strategies
    if may_round and (matrix := game.linear_form()) is not None:
        effects, lifetime = padded_table(size, size), _MOST_UPDATES
        effects[:, :size] = matrix.T
    return Stateless(**common, effects=effects, known_x=common["x"].copy(), lifetime=lifetime)
