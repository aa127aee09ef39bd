"""A game with no state."""

from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Flags, Vector
from sim.compiler.helpers import helper
from sim.engine.worlds.base import (
    Laws,
    begin_tick,
    bracket_payoffs,
    evaluate_payoffs,
    note_switch,
    payoffs_at,
)
from sim.games.base import Game


class Stateless(NamedTuple):
    params: Vector
    q: Vector
    is_static: bool
    shares: Vector
    payoffs: Vector
    is_current: Flags
    """Whether `payoffs` still hold."""
    tick: Vector
    fault: Vector


def start_stateless(game: Game, tick: int, shares: Vector) -> Stateless:
    arrays = shares.copy(), np.zeros(len(shares)), np.zeros(1, bool), np.full(1, float(tick))
    return Stateless(game.packed_parameters(), np.empty(0), game.is_static, *arrays, np.zeros(3))


@helper
def _copy_payoffs(world: Stateless, laws: Laws, time: float, out: Vector) -> None:
    if not world.is_current[0]:
        t = world.tick[0] + time
        evaluate_payoffs(
            laws.payoff, t, world.q, world.shares, world.params, world.fault, world.payoffs
        )
        world.is_current[0] = world.is_static
    for strategy in range(len(out)):
        out[strategy] = world.payoffs[strategy]


payoffs_at.register(Stateless, _copy_payoffs)


@note_switch.register
def _note_switch(
    world: Stateless, laws: Laws, time: float, shares: Vector, left: int, joined: int
) -> None:
    world.shares[left], world.shares[joined] = shares[left], shares[joined]
    world.is_current[0] = False


@bracket_payoffs.register
def _bracket_payoffs(world: Stateless, laws: Laws, span: float, low: Vector, high: Vector) -> bool:
    if world.is_static:
        _copy_payoffs(world, laws, 0.0, low)
        _copy_payoffs(world, laws, 0.0, high)
    return world.is_static


@begin_tick.register
def _begin_tick(world: Stateless, tick: int, q: Vector) -> None:
    world.tick[0] = tick
