"""Revisions by counts alone, where all agents know the payoffs and share one clock rate.

This is rejection-based SSA. While payoffs and counts stay in a box, each switch has a lower and an
upper bound on its chance. A draw below the lower one is a switch, with no call of the rule.
"""

import math
from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Counts, Flags, IndexTable, Indices, Table, Vector, Words
from sim.compiler.helpers import helper
from sim.engine.box import CREDIT, SLACK, Box, move_box, overshoot, start_box
from sim.engine.crowd import Crowd, recount
from sim.engine.thinning import CANDIDATES, RESCALED, SWITCHES, require_within
from sim.engine.worlds.base import Laws
from sim.engine.worlds.stateless import Stateless, update_payoffs
from sim.estimators.perfect import Perfect
from sim.model import Model
from sim.rules.base import Row
from sim.rules.ruleset import Ruleset, choices_of, switching_chances
from sim.streams import next_uniform

_MOST_STRATEGIES = 500
_LONGEST_PLAY = 600.0
"""In expected draws. Much more, and e to the minus this would underflow."""
_START, _WIDTH = range(2)
_EMPTY_DRAW = 0.25
"""The cost of drawing an agent who is not there, in calls of the rule."""


class Census(NamedTuple):
    """A channel leads from one strategy to another or, for the draws left undecided, to itself.

    The channels are laid end to end, each with room for the most players that the box allows.
    """

    rules: Ruleset
    is_normalised: Flags
    box: Box
    limits: IndexTable
    """The fewest and the most players of each strategy."""
    sure: Table
    """The lower bounds and, on the diagonal, what the upper bounds add to them."""
    ends: IndexTable
    spans: Table
    """Where each channel starts, and the width that it gives to one player."""
    total: Vector
    guide: Indices
    """For each of equal stretches of the total length, the channel in which it begins."""
    expiry: Counts
    """0 if the channels must be laid out anew, and otherwise 1."""
    stream: Words
    units: Vector
    """The share that one player of each strategy makes."""
    tally: Counts
    payoffs: Table
    chances: Vector


def counts_suffice(model: Model) -> bool:
    is_alike = not (model.has_leaders or model.clock.travels_over_graph)
    is_bounded = all(rule.monotone and rule.heeds_slack for rule in model.population_rules)
    is_small = model.game.strategies <= _MOST_STRATEGIES
    is_informed = type(model.estimator) is Perfect
    return is_informed and is_alike and is_bounded and is_small and model.game.is_static


def start_census(model: Model, crowd: Crowd, rng: np.random.Generator) -> Census:
    rules, n = model.ruleset(), model.game.strategies
    normalised = np.array([rule.is_normalised for rule in model.population_rules])
    return Census(
        rules=rules,
        is_normalised=normalised[rules.population_of],
        box=start_box(1, n, allowance=2 * n, shares=True, slack=True),
        limits=np.zeros((2, n), np.uint32),
        sure=np.zeros((n, n)),
        ends=np.zeros((2, n * n), np.uint32),
        spans=np.zeros((2, n * n + 1)),
        total=np.zeros(1),
        guide=np.zeros(64 + n * n, np.uint32),
        expiry=np.zeros(1, np.int64),
        stream=rng.integers(2**64, size=1, dtype=np.uint64),
        units=crowd.masses / crowd.peers,
        tally=np.zeros(3, np.int64),
        payoffs=np.zeros((1, n)),
        chances=np.zeros(n),
    )


@helper
def revise_counts(
    census: Census,
    laws: Laws,
    row: Row,
    crowd: Crowd,
    world: Stateless,
    rings: float,
) -> None:
    """All revisions in a span in which an agent's clock is expected to ring `rings` times."""
    while rings > 0:
        if not census.expiry[0]:
            update_payoffs(world, laws.payoff, 0.0)
            _lay_out_channels(census, row, crowd, world.payoffs)
        rings = _play(census, laws, row, crowd, world, rings)


@helper
def _lay_out_channels(census: Census, row: Row, crowd: Crowd, payoffs: Vector) -> None:
    box, rules, point, x = census.box, census.rules, census.payoffs, crowd.within
    for i in range(len(x)):
        point[0, i] = payoffs[i]
    move_box(box, point, point, x, overshoot(box, point, point, x))
    low, high, slack, channel = box.low[0], box.high[0], box.dials[SLACK], 0
    for current in range(len(x)):
        sure, players, peers = census.sure[current], crowd.sizes[current], crowd.peers[current]
        reach = np.floor(slack * peers)
        room = min(players + reach, peers)
        census.limits[0, current], census.limits[1, current] = max(players - reach, 0), room
        most, may_rescale = switching_chances(row, rules, current, high, low, x, slack, sure)
        least, _ = switching_chances(row, rules, current, low, high, x, -slack, sure)
        require_within(least, most)
        # Every revision that is rescaled must be counted, so none of those can be skipped.
        trust = 0.0 if may_rescale and not census.is_normalised[current] else 1.0
        pace, (start, stop) = rules.paces[rules.population_of[current]], choices_of(rules, current)
        for target in range(start, stop):
            sure[target] = most - trust * least if target == current else trust * sure[target]
            width = pace * sure[target]
            census.ends[0, channel], census.ends[1, channel] = current, target
            census.spans[_WIDTH, channel] = width
            census.spans[_START, channel + 1] = census.spans[_START, channel] + room * width
            channel += room * width > 0
    census.total[0], census.expiry[0] = census.spans[_START, channel], 1
    if channel:
        _write_guide(census.spans[_START], channel, census.guide)


@helper
def _write_guide(starts: Vector, channels: int, guide: Indices) -> None:
    for stretch in range(len(guide)):
        guide[stretch] = 0
    density, channel = len(guide) / starts[channels] * (1 + 1e-15), np.uint32(0)
    for later in range(1, channels):
        first = int(starts[later] * density) + 1
        if first < len(guide):
            guide[first] = later
    for stretch in range(len(guide)):
        guide[stretch] = channel = max(channel, guide[stretch])
    starts[channels] = np.inf  # Ends any search.


@helper
def _play(
    census: Census, laws: Laws, row: Row, crowd: Crowd, world: Stateless, rings: float
) -> float:
    """Until the span is over or the box is given up. Return what is left of the span.

    The waits between draws are −log u, so their sum is kept as a product of the u.
    """
    box, starts, widths = census.box, census.spans[_START], census.spans[_WIDTH]
    counts, stream = crowd.sizes, census.stream[0]
    total, credit, most_debt = census.total[0], box.dials[CREDIT], box.allowance + 8
    length = min(total * rings, _LONGEST_PLAY)
    product, end, switches, holds = 1.0, math.exp(-length), 0, True
    while holds:
        stream, u = next_uniform(stream)
        product *= u
        if product <= end:
            break
        stream, u = next_uniform(stream)
        channel = census.guide[np.uint32(u * len(census.guide))]
        while starts[channel + 1] <= u * total:
            channel += 1
        current, target = census.ends[0, channel], census.ends[1, channel]
        offset, filled = u * total - starts[channel], counts[current] * widths[channel]
        if (offset >= filled) | (target == current):
            credit, target = credit - _EMPTY_DRAW, current
            if offset < filled:
                credit -= 1 - _EMPTY_DRAW
                _share_out(crowd, world)
                draw = offset / filled
                target = np.uint32(_decide(census, row, crowd, world.payoffs, current, draw))
            holds = credit > -most_debt
            if target == current:
                continue
        switches += 1
        counts[current] -= 1
        counts[target] += 1
        holds &= counts[current] >= census.limits[0, current]
        holds &= counts[target] <= census.limits[1, target]
        holds &= _payoffs_stay_in_box(census, laws, crowd, world, current, target)
    _share_out(crowd, world)
    world.life[0] -= switches if len(world.effects) else 0
    census.tally[SWITCHES] += switches
    census.tally[CANDIDATES] += switches
    box.dials[CREDIT], census.expiry[0], census.stream[0] = credit, holds, stream
    if holds and length < _LONGEST_PLAY:
        return 0.0
    return rings - (length if holds else -math.log(product)) / total


@helper
def _payoffs_stay_in_box(
    census: Census, laws: Laws, crowd: Crowd, world: Stateless, left: int, joined: int
) -> bool:
    """Bring them up to date after a switch."""
    payoffs, low, high, inside = world.payoffs, census.box.low[0], census.box.high[0], True
    if len(world.effects):
        gains, losses, unit = world.effects[joined], world.effects[left], census.units[left]
        for i in range(len(payoffs)):
            payoffs[i] = p = payoffs[i] + unit * (gains[i] - losses[i])
            inside &= (low[i] <= p) & (p <= high[i])
        return inside
    for strategy in (left, joined):
        world.shares[strategy] = recount(crowd, strategy, crowd.sizes[strategy])
    world.life[0] = 0
    update_payoffs(world, laws.payoff, 0.0)
    for i in range(len(payoffs)):
        inside &= (low[i] <= payoffs[i]) & (payoffs[i] <= high[i])
    return inside


@helper
def _share_out(crowd: Crowd, world: Stateless) -> None:
    for strategy in range(len(world.shares)):
        world.shares[strategy] = recount(crowd, strategy, crowd.sizes[strategy])


@helper
def _decide(census: Census, row: Row, crowd: Crowd, p: Vector, current: int, draw: float) -> int:
    """Share the undecided draws out by what each true chance has above its lower bound."""
    chances, sure = census.chances, census.sure[current]
    _, rescaled = switching_chances(row, census.rules, current, p, p, crowd.within, 0.0, chances)
    census.tally[RESCALED] += rescaled
    (start, stop), mark = choices_of(census.rules, current), draw * sure[current]
    chosen, excess = current, 0.0
    for target in range(start, stop):
        if target != current:
            require_within(sure[target], chances[target])
            chosen = target if excess <= mark else chosen
            excess += chances[target] - sure[target]
    require_within(excess, sure[current])
    census.tally[CANDIDATES] += mark >= excess
    return chosen if mark < excess else current
