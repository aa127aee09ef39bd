"""A game with no state."""

from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Counts, Table, Vector
from sim.compiler.columns import padded_table, padded_vector
from sim.compiler.helpers import helper
from sim.engine.worlds.base import (
    Laws,
    begin_tick,
    bracket_payoffs,
    evaluate_payoffs,
    note_switch,
    payoffs_at,
)
from sim.games.base import Game, Law

_MOST_UPDATES = 1024


class Stateless(NamedTuple):
    params: Vector
    q: Vector
    shares: Vector
    payoffs: Vector
    effects: Table
    """Where payoffs are linear, a row for each share's effect on them. A switch then costs O(n)."""
    lifetime: int
    life: Counts
    """After how many switches new `payoffs`, and the present ones, must be worked out afresh."""
    tick: Vector
    fault: Vector


def start_stateless(game: Game, tick: int, shares: Vector, may_round: bool) -> Stateless:
    effects, lifetime = np.empty((0, 0)), int(game.is_static)
    if may_round and (matrix := game.linear_form()) is not None:
        effects, lifetime = padded_table(len(shares), len(shares)), _MOST_UPDATES
        effects[:, : len(shares)] = matrix.T
    return Stateless(
        params=game.packed_parameters(),
        q=np.empty(0),
        shares=shares.copy(),
        payoffs=padded_vector(len(shares)),
        effects=effects,
        lifetime=lifetime,
        life=np.zeros(1, np.int64),
        tick=np.full(1, float(tick)),
        fault=np.zeros(3),
    )


@helper
def update_payoffs(world: Stateless, payoff: Law, time: float) -> None:
    if world.life[0] <= 0:
        t = world.tick[0] + time
        evaluate_payoffs(payoff, t, world.q, world.shares, world.params, world.fault, world.payoffs)
        world.life[0] = world.lifetime


@helper
def _copy_payoffs(world: Stateless, laws: Laws, time: float, out: Vector) -> None:
    update_payoffs(world, laws.payoff, time)
    for strategy in range(len(out)):
        out[strategy] = world.payoffs[strategy]


payoffs_at.register(Stateless, _copy_payoffs)


@note_switch.register
def _note_switch(
    world: Stateless, laws: Laws, time: float, shares: Vector, left: int, joined: int
) -> None:
    lost, gained = world.shares[left] - shares[left], shares[joined] - world.shares[joined]
    world.shares[left], world.shares[joined] = shares[left], shares[joined]
    world.life[0] -= 1
    for i in range(len(world.effects)):
        world.payoffs[i] += gained * world.effects[joined, i] - lost * world.effects[left, i]


@bracket_payoffs.register
def _bracket_payoffs(world: Stateless, laws: Laws, span: float, low: Vector, high: Vector) -> bool:
    if world.lifetime:
        update_payoffs(world, laws.payoff, 0.0)
        for i in range(len(low)):
            low[i] = high[i] = world.payoffs[i]
    return world.lifetime > 0


@begin_tick.register
def _begin_tick(world: Stateless, tick: int, q: Vector) -> None:
    world.tick[0] = tick
