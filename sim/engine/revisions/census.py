"""The draws of a population whose agents are all alike, laid out for rejection-based SSA.

While payoffs and counts stay in a box, each switch has a lower and an upper bound on its chance.
A draw below the lower one is a switch, with no call of the rule.
"""

from typing import Any, NamedTuple

import numpy as np

from sim.compiler.arrays import Counts, Flags, IndexTable, Indices, Table, Vector, Words
from sim.compiler.helpers import helper
from sim.engine.crowd import Crowd, recount
from sim.engine.revisions.base import CANDIDATES, RESCALED, require_within
from sim.engine.revisions.box import SLACK, Box, move_box, overshoot, start_box
from sim.model import Model
from sim.rules.base import Row
from sim.rules.ruleset import Ruleset, choices_of, switching_chances

_SPARE_ROOM = 1 / 8
"""The most by which the room in the channels exceeds the head count, where payoffs move."""
_START, _WIDTH = range(2)
_LEAST, _MOST = range(2)
_MOST_LISTED = 16
"""With more strategies, laying out a channel for each pair costs more than it saves."""
_EMPTY_DRAW = 0.25
"""The cost of drawing an agent who is not there, in calls of the rule."""


class Census(NamedTuple):
    """A channel leads from one strategy to another or, if a draw needs a closer look, to itself.

    The channels are laid end to end, each with room for the most players that the box allows.
    """

    rules: Ruleset
    is_normalised: Flags
    reads_shares: bool
    box: Box
    limits: IndexTable
    """The fewest and the most players of each strategy."""
    sure: Table
    """The lower bounds."""
    sums: Table
    """For each strategy, the sum of its lower bounds, and a bound on the sum from above."""
    ends: IndexTable
    spans: Table
    """Where each channel starts, and the width that it gives to one player."""
    total: Vector
    guide: Indices
    """For each of equal stretches of the total length, the channel in which it begins."""
    expiry: Counts
    """0 if the channels must be laid out anew, and otherwise 1."""
    stream: Words
    most_reach: float
    """By how much of a population a count may grow within a box."""
    intensity: float
    """The most that the total can be."""
    units: Vector
    """The share that one player of each strategy makes."""
    tally: Counts
    payoffs: Table
    chances: Vector


def start_census(model: Model, crowd: Crowd, rng: np.random.Generator) -> Census:
    rules, n = model.ruleset(), model.game.strategies
    normalised = np.array([rule.is_normalised for rule in model.population_rules])
    channels = n * n if n <= _MOST_LISTED else n
    return Census(
        rules=rules,
        is_normalised=normalised[rules.population_of],
        reads_shares=any(rule.reads_shares for rule in model.population_rules),
        box=start_box(1, n, allowance=3 * n + n * min(n, 24) // 12, shares=False, slack=True),
        limits=np.zeros((2, n), np.uint32),
        sure=np.zeros((n, n)),
        sums=np.zeros((2, n)),
        ends=np.zeros((2, channels), np.uint32),
        spans=np.zeros((2, channels + 1)),
        total=np.zeros(1),
        guide=np.zeros(40 + channels, np.uint32),
        expiry=np.zeros(1, np.int64),
        stream=rng.integers(2**64, size=1, dtype=np.uint64),
        most_reach=1.0 if model.game.is_static else _SPARE_ROOM / np.diff(rules.first).max(),
        intensity=(1 + _SPARE_ROOM) * float(rules.paces @ crowd.peers[rules.first[:-1]]),
        units=crowd.masses / crowd.peers,
        tally=np.zeros(3, np.int64),
        payoffs=np.zeros((1, n)),
        chances=np.zeros(n),
    )


@helper
def lay_out_channels(census: Census, row: Row, crowd: Crowd, payoffs: Vector) -> None:
    box, rules, point, x = census.box, census.rules, census.payoffs, crowd.within
    astray = 0.0
    for i in range(len(x)):
        beyond = max(crowd.sizes[i] - census.limits[1, i], census.limits[0, i] - crowd.sizes[i])
        point[0, i], astray = payoffs[i], max(astray, beyond / crowd.peers[i])
    move_box(box, point, point, x, (overshoot(box, point, point, x)[0], astray))
    low, high, channel = box.low[0], box.high[0], 0
    slack = box.dials[SLACK] = min(box.dials[SLACK], census.most_reach)
    for current in range(len(x)):
        sure, players, peers = census.sure[current], crowd.sizes[current], crowd.peers[current]
        # Unless the rule reads the shares, more room costs only a few empty draws.
        extra = 0.0 if census.reads_shares else x[current] / 24
        reach = np.floor(min(slack + extra, census.most_reach) * peers)
        room, fewest = min(players + reach, peers), max(players - reach, 0) * census.reads_shares
        census.limits[0, current], census.limits[1, current] = fewest, room
        most, may_rescale = switching_chances(row, rules, current, high, low, x, slack, sure)
        least, _ = switching_chances(row, rules, current, low, high, x, -slack, sure)
        require_within(least, most)
        # Every revision that is rescaled must be counted, so none of those can be skipped.
        least = 0.0 if may_rescale and not census.is_normalised[current] else least
        census.sums[_LEAST, current], census.sums[_MOST, current] = least, most
        pace, (start, stop) = rules.paces[rules.population_of[current]], choices_of(rules, current)
        for target in range(start, start if least else stop):
            sure[target] = 0.0
        if len(x) > _MOST_LISTED:
            start, stop, least = current, current + 1, 0.0
        for target in range(start, stop):
            width = pace * (most - least if target == current else sure[target])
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
def draw_switch(
    census: Census, row: Row, crowd: Crowd, payoffs: Vector, u: float
) -> tuple[Any, Any, float]:
    """Who leaves which strategy for which at the fraction `u` of the total, and the waste."""
    starts, mark = census.spans[_START], u * census.total[0]
    channel = census.guide[np.uint32(u * len(census.guide))]
    channel += starts[channel + 1] <= mark  # Nearly always enough, and no branch to mispredict.
    while starts[channel + 1] <= mark:
        channel += 1
    current, target = census.ends[0, channel], census.ends[1, channel]
    offset, filled = mark - starts[channel], crowd.sizes[current] * census.spans[_WIDTH, channel]
    if (offset < filled) & (target != current):
        return current, target, 0.0
    if offset >= filled:
        return current, current, _EMPTY_DRAW
    chosen, waste = _look_closer(census, row, crowd, payoffs, current, offset / filled)
    return current, np.uint32(chosen), waste


@helper
def count_switch(census: Census, counts: Counts, left: int, joined: int) -> bool:
    """Return whether the counts are still in the box."""
    counts[left] -= 1
    counts[joined] += 1
    return (counts[left] >= census.limits[0, left]) & (counts[joined] <= census.limits[1, joined])


@helper
def _look_closer(
    census: Census, row: Row, crowd: Crowd, p: Vector, current: Any, draw: float
) -> tuple[Any, float]:
    """Past the lower bounds, a draw is shared out by what each true chance has above its bound."""
    chances, sure, rules = census.chances, census.sure[current], census.rules
    least, most = census.sums[_LEAST, current], census.sums[_MOST, current]
    mark = draw * most - least if len(p) > _MOST_LISTED else draw * (most - least)
    start, stop = choices_of(rules, current)
    if mark < 0:
        for target in range(start, stop):
            mark += sure[target]
            if mark >= 0:
                return target, 0.0
        return np.int64(current), 0.0
    for strategy in range(len(p) * census.reads_shares):
        recount(crowd, strategy, crowd.sizes[strategy])
    total, rescaled = switching_chances(row, rules, current, p, p, crowd.within, 0.0, chances)
    census.tally[RESCALED] += rescaled
    require_within(max(total - most, least - total), 0.0)
    for target in range(start, stop if mark < total - least else start):
        require_within(sure[target], chances[target])
        mark -= chances[target] - sure[target]
        if mark < 0:
            return target, 1.0
    census.tally[CANDIDATES] += 1
    return np.int64(current), 1.0
