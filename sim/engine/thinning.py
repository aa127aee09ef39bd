"""Bounds on the chance of switching, by which most idle rings are never simulated."""

from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Counts, Table, Vector
from sim.compiler.helpers import helper
from sim.engine.beliefs import Beliefs
from sim.engine.crowd import GROUPS, Crowd
from sim.rules.base import Probability, Rule

CANDIDATES, SWITCHES, RESCALED = range(3)


class Thinning(NamedTuple):
    params: Vector
    monotone: bool
    reads_shares: bool
    bounds: Vector
    """For each bucket of the crowd, a bound on its members' chance of switching."""
    expiry: Counts
    """The tick up to which the bounds hold, if nobody switches."""
    wait: Vector
    """The integrated intensity that is left until the next candidate."""
    tally: Counts
    work: Table


def start_thinning(rule: Rule, strategies: int, rng: np.random.Generator) -> Thinning:
    return Thinning(
        params=rule.packed_parameters(),
        monotone=rule.monotone,
        reads_shares=rule.reads_shares,
        bounds=np.ones(GROUPS * strategies),
        expiry=np.zeros(1, np.int64),
        wait=rng.standard_exponential(1),
        tally=np.zeros(3, np.int64),
        work=np.zeros((2, strategies)),
    )


@helper
def refresh_bounds(
    probability: Probability, thinning: Thinning, beliefs: Beliefs, crowd: Crowd
) -> None:
    """A monotone rule favours a target most where its payoff is high and the others are low."""
    if not thinning.monotone:
        return
    corner, bounds, choices = thinning.work[0], thinning.bounds, len(crowd.shares)
    # With perfect information nobody leads.
    for group in range(GROUPS if len(beliefs.table) else 1):
        offset = group * choices
        for strategy in range(choices):
            corner[strategy] = beliefs.low[group, strategy]
            bounds[offset + strategy] = 0.0
        for target in range(choices):
            corner[target] = beliefs.high[group, target]
            for current in range(choices):
                if current != target:
                    chance = probability(current, target, corner, crowd.shares, thinning.params)
                    if not chance >= 0:
                        raise ValueError("the rule gave a probability that is negative or NaN")
                    bounds[offset + current] = min(bounds[offset + current] + chance, 1.0)
            corner[target] = beliefs.low[group, target]


@helper
def total_bound(thinning: Thinning, crowd: Crowd) -> float:
    total = 0.0
    for bucket in range(len(crowd.sizes)):
        total += crowd.sizes[bucket] * thinning.bounds[bucket]
    return total


@helper
def candidate_at(thinning: Thinning, crowd: Crowd, mark: float) -> tuple[int, int]:
    """The bucket and slot at `mark`, when all agents' bounds are laid end to end."""
    chosen, offset = 0, 0.0
    for bucket in range(len(crowd.sizes)):
        weight = crowd.sizes[bucket] * thinning.bounds[bucket]
        if weight > 0 and mark >= 0:
            chosen, offset = bucket, mark
        mark -= weight
    return chosen, min(int(offset / thinning.bounds[chosen]), crowd.sizes[chosen] - 1)
