"""Revisions by counts alone, where all agents know the payoffs and share one clock."""

import math
from typing import Any

import numpy as np

from sim.compiler.arrays import Vector
from sim.compiler.columns import LANES, shift_within
from sim.compiler.helpers import by_type, helper
from sim.engine.crowd import Crowd, recount
from sim.engine.revisions.base import CANDIDATES, SWITCHES, revise
from sim.engine.revisions.box import CREDIT
from sim.engine.revisions.census import Census, count_switch, draw_switch, lay_out_channels
from sim.engine.worlds.base import Laws, note_switch, payoffs_at
from sim.engine.worlds.stateless import Stateless, update_payoffs
from sim.estimators.base import Estimate
from sim.rules.base import Row
from sim.streams import next_uniform

_LONGEST_PLAY = 600.0
"""In expected draws. Much more, and e to the minus this would underflow."""
_MOST_DEBT = 8
"""Beyond its allowance. A box that wastes more is given up for a narrower one."""


@revise.register
def _revise_counts(
    way: Census, laws: Laws, row: Row, estimate: Estimate, state: Any, tick: int
) -> None:
    _play(state.world, way, laws, row, state.crowd, state.schedule.fastest[0])


@by_type
def _play(world: Any, census: Census, laws: Laws, row: Row, crowd: Crowd, rate: float) -> None:
    _play_in_time(world, census, laws, row, crowd, rate)


@_play.register
def _play_stateless(
    world: Stateless, census: Census, laws: Laws, row: Row, crowd: Crowd, rate: float
) -> None:
    if not world.lifetime:
        _play_in_time(world, census, laws, row, crowd, rate)
        return
    while rate > 0:
        if not census.expiry[0]:
            update_payoffs(world, laws.payoff, 0.0)
            lay_out_channels(census, row, crowd, world.payoffs)
        rate = _play_in_order(world, census, laws, row, crowd, rate)


@helper
def _play_in_time(
    world: Any, census: Census, laws: Laws, row: Row, crowd: Crowd, rate: float
) -> None:
    """Nothing bounds payoffs that move, so they are worked out at every ring. The rule is not."""
    box, payoffs, stream, holds = (
        census.box,
        census.payoffs[0],
        census.stream[0],
        census.expiry[0] > 0,
    )
    time, spacing = 0.0, 1 / (rate * census.intensity)
    while True:
        stream, u = next_uniform(stream)
        time -= math.log(1 - u) * spacing
        if not time < 1:
            break
        payoffs_at(world, laws, time, payoffs)
        if not (holds & _is_inside(payoffs, box.low[0], box.high[0])):
            lay_out_channels(census, row, crowd, payoffs)
        stream, u = next_uniform(stream)
        holds, mark = True, u * census.intensity
        if mark < census.total[0]:
            current, target, waste = draw_switch(
                census, row, crowd, payoffs, mark / census.total[0]
            )
            box.dials[CREDIT] -= waste
            holds = box.dials[CREDIT] > -box.allowance - _MOST_DEBT
            if target != current:
                holds &= count_switch(census, crowd.sizes, current, target)
                recount(crowd, current, crowd.sizes[current])
                recount(crowd, target, crowd.sizes[target])
                note_switch(world, laws, time, crowd.shares, current, target)
                census.tally[SWITCHES] += 1
                census.tally[CANDIDATES] += 1
    census.stream[0], census.expiry[0] = stream, holds


@helper
def _play_in_order(
    world: Stateless, census: Census, laws: Laws, row: Row, crowd: Crowd, rings: float
) -> float:
    """Where payoffs move only at switches, the times of the draws do not matter.

    Play `rings` of each agent's, or until the box is given up, and return what is left. The waits
    between draws are −log u, so their sum is kept as a product of the u.
    """
    box, stream, total = census.box, census.stream[0], census.total[0]
    credit, length = box.dials[CREDIT], min(total * rings, _LONGEST_PLAY)
    product, end, switches, holds = 1.0, math.exp(-length), 0, True
    stream, wait, u = _next_pair(stream)
    while holds:
        product *= 1 - wait
        if product <= end:
            break
        # The next numbers are made early, so that they are ready after a mispredicted branch.
        now, (stream, wait, u) = u, _next_pair(stream)
        current, target, waste = draw_switch(census, row, crowd, world.payoffs, now)
        if waste:
            credit -= waste
            holds = credit > -box.allowance - _MOST_DEBT
        if target != current:
            switches += 1
            holds &= count_switch(census, crowd.sizes, current, target)
            holds &= _payoffs_stay_inside(world, census, laws, crowd, current, target)
    for strategy in range(len(world.shares) if switches else 0):
        world.shares[strategy] = recount(crowd, strategy, crowd.sizes[strategy])
    world.life[0] -= switches if len(world.effects) else 0
    census.tally[SWITCHES] += switches
    census.tally[CANDIDATES] += switches
    box.dials[CREDIT], census.expiry[0], census.stream[0] = credit, holds, stream
    if holds and length < _LONGEST_PLAY:
        return 0.0
    return rings - (length if holds else -math.log(product)) / total


@helper
def _next_pair(stream: np.uint64) -> tuple[np.uint64, float, float]:
    stream, first = next_uniform(stream)
    stream, second = next_uniform(stream)
    return stream, first, second


@helper
def _payoffs_stay_inside(
    world: Stateless, census: Census, laws: Laws, crowd: Crowd, left: int, joined: int
) -> bool:
    """Bring them up to date after a switch."""
    payoffs, low, high, inside = world.payoffs, census.box.low[0], census.box.high[0], True
    if len(world.effects):
        gains, losses, unit = world.effects[joined], world.effects[left], census.units[left]
        for block in range(0, len(payoffs), LANES):
            inside &= shift_within(payoffs, block, unit, gains, losses, low, high)
        return inside
    for strategy in (left, joined):
        world.shares[strategy] = recount(crowd, strategy, crowd.sizes[strategy])
    world.life[0] = 0
    update_payoffs(world, laws.payoff, 0.0)
    return _is_inside(payoffs, low, high)


@helper
def _is_inside(payoffs: Vector, low: Vector, high: Vector) -> bool:
    inside = True
    for i in range(len(payoffs)):
        inside &= (low[i] <= payoffs[i]) & (payoffs[i] <= high[i])
    return inside
