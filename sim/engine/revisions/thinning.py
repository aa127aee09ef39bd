"""Bounds on the chance of switching, by which most idle rings are never simulated."""

from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Counts, Flags, Table, Vector
from sim.compiler.helpers import helper
from sim.engine.beliefs import Beliefs
from sim.engine.crowd import GROUPS
from sim.engine.revisions.box import CREDIT, SLACK, Box, move_box, overshoot, start_box
from sim.model import Model
from sim.rules.base import Row
from sim.rules.ruleset import Ruleset, switching_chances


class Thinning(NamedTuple):
    rules: Ruleset
    monotone: Flags
    """For each strategy, whether its players' rule is."""
    box: Box
    bounds: Vector
    """For each bucket of the crowd, a bound on its members' chance of switching."""
    paces: Vector
    """For each bucket, its members' rate relative to the clock's."""
    weights: Vector
    """The product of the two."""
    expiry: Counts
    """The tick up to which the bounds hold, if nobody switches."""
    wait: Vector
    """The integrated intensity that is left until the next candidate."""
    tally: Counts
    work: Table


def start_thinning(model: Model, beliefs: Beliefs, rng: np.random.Generator) -> Thinning:
    rules, each = model.ruleset(), model.population_rules
    paces = np.outer([1, model.leaders.relative_rate], rules.paces[rules.population_of]).ravel()
    strategies = model.game.strategies
    # A candidate costs a row and some 30 entries more, so with few strategies no margin pays.
    allowance = strategies**2 // (strategies + 30)
    reads_shares = any(rule.reads_shares and rule.monotone for rule in each)
    heeds_slack = all(rule.heeds_slack or not rule.monotone for rule in each)
    return Thinning(
        rules=rules,
        monotone=np.array([rule.monotone for rule in each])[rules.population_of],
        box=start_box(1 + beliefs.is_reduced, strategies, allowance, reads_shares, heeds_slack),
        bounds=np.ones(len(paces)),
        paces=paces,
        weights=paces.copy(),
        expiry=np.zeros(1, np.int64),
        wait=rng.standard_exponential(1),
        tally=np.zeros(3, np.int64),
        work=np.zeros((2, model.game.strategies)),
    )


@helper
def refresh_bounds(row: Row, thinning: Thinning, lows: Table, highs: Table, x: Vector) -> None:
    """A monotone rule favours a target most where its payoff is high and the others are low."""
    box, choices, chances = thinning.box, len(x), thinning.work[1]
    if box.allowance:
        by = overshoot(box, lows, highs, x)
        if box.dials[CREDIT] > 0 and by[0] == by[1] == 0:
            return
        move_box(box, lows, highs, x, by)
        lows, highs = box.low, box.high
    for group in range(GROUPS):
        low, high, slack = (
            lows[min(group, len(lows) - 1)],
            highs[min(group, len(lows) - 1)],
            box.dials[SLACK],
        )
        for current in range(choices):
            bucket = group * choices + current
            if group >= len(box.low):
                thinning.bounds[bucket] = thinning.bounds[current]
            elif thinning.monotone[current]:
                thinning.bounds[bucket], _ = switching_chances(
                    row, thinning.rules, current, high, low, x, slack, chances
                )
            thinning.weights[bucket] = thinning.bounds[bucket] * thinning.paces[bucket]


@helper
def total_bound(weights: Vector, sizes: Counts) -> float:
    total = 0.0
    for bucket in range(len(sizes)):
        total += sizes[bucket] * weights[bucket]
    return total


@helper
def candidate_at(weights: Vector, sizes: Counts, mark: float) -> tuple[int, int]:
    """The bucket and slot at `mark`, when all agents' bounds are laid end to end."""
    chosen, offset = 0, 0.0
    for bucket in range(len(sizes)):
        weight = sizes[bucket] * weights[bucket]
        if weight > 0 and mark >= 0:
            chosen, offset = bucket, mark
        mark -= weight
    return chosen, min(int(offset / weights[chosen]), sizes[chosen] - 1)
