"""The revisions between two ticks."""

from typing import Any

from sim.compiler.helpers import by_type, helper
from sim.engine.beliefs import read_estimate, tally_error
from sim.engine.box import CREDIT
from sim.engine.census import Census, revise_counts
from sim.engine.crowd import switch
from sim.engine.schedule import is_spreading
from sim.engine.state import State
from sim.engine.thinning import (
    CANDIDATES,
    RESCALED,
    SWITCHES,
    Thinning,
    candidate_at,
    refresh_bounds,
    require_within,
    total_bound,
)
from sim.engine.worlds.base import Laws, bracket_payoffs, note_switch, payoffs_at
from sim.estimators.base import Estimate
from sim.estimators.moment import Moment
from sim.rules.base import Row
from sim.rules.ruleset import choices_of, switching_chances

_MOST_TICKS_PER_BOUND = 16


@by_type
def revise(
    thinning: Any, laws: Laws, row: Row, form_estimate: Estimate, state: Any, tick: int
) -> None:
    """All revisions between `tick` and the next."""
    raise NotImplementedError


@revise.register
def _revise_counts(
    thinning: Census, laws: Laws, row: Row, form_estimate: Estimate, state: Any, tick: int
) -> None:
    revise_counts(thinning, laws, row, state.crowd, state.world, state.schedule.fastest[0])


@revise.register
def _revise_agents(
    thinning: Thinning, laws: Laws, row: Row, form_estimate: Estimate, state: State, tick: int
) -> None:
    """Thin a Poisson process of candidates."""
    crowd, world, beliefs, schedule, _, _, rng, _, _ = state
    estimate, choices = thinning.work[0], len(crowd.shares)
    perfect, spreading = len(beliefs.table) == 0, is_spreading(schedule, tick)
    time, stale = 0.0, tick >= thinning.expiry[0]
    while True:
        if stale and not beliefs.is_instant and (not perfect or _bracket(laws, state, tick, time)):
            refresh_bounds(row, thinning, beliefs, crowd)
        stale, total = False, total_bound(thinning, crowd)
        intensity = total * schedule.fastest[0]
        if thinning.wait[0] >= intensity * (1 - time):
            thinning.wait[0] -= intensity * (1 - time)
            return
        time = min(time + thinning.wait[0] / intensity, 1.0)
        thinning.wait[0] = rng.standard_exponential()
        thinning.tally[CANDIDATES] += 1

        bucket, slot = candidate_at(thinning, crowd, rng.random() * total)
        agent, leads = crowd.members[bucket, slot], bucket >= choices
        if spreading:
            own_rate = schedule.recent[schedule.hops[agent]]
            if rng.random() * schedule.fastest[0] >= own_rate:
                continue
        if perfect:
            payoffs_at(world, laws, time, estimate)
            if beliefs.is_instant and not _perceive(form_estimate, laws, state, tick + time, agent):
                continue
        else:
            read_estimate(beliefs, agent, leads, estimate)
        current = bucket - choices if leads else bucket
        target = _choose(row, state, current, thinning.bounds[bucket])
        if target != current:
            switch(crowd, bucket, slot, current, target)
            note_switch(world, laws, time, crowd.shares, current, target)
            thinning.tally[SWITCHES] += 1
            stale = perfect or len(thinning.box.centre) > 0
        else:
            thinning.box.dials[CREDIT] -= 1


@helper
def _bracket(laws: Laws, state: State, tick: int, time: float) -> bool:
    """Put the true payoffs in a box. Where candidates are rare, one serves for many ticks."""
    thinning, beliefs = state.thinning, state.beliefs
    between = 1 / (total_bound(thinning, state.crowd) * state.schedule.fastest[0])
    ticks = int(min(max(between / 2, 1), _MOST_TICKS_PER_BOUND))
    thinning.expiry[0] = tick + ticks
    return bracket_payoffs(state.world, laws, ticks - time, beliefs.low[0], beliefs.high[0])


@helper
def _choose(row: Row, state: State, current: int, bound: float) -> int:
    """The strategy that a candidate ends up with, given that it was drawn at `bound`."""
    thinning, rules = state.thinning, state.thinning.rules
    estimate, chances = thinning.work[0], thinning.work[1]
    total, rescaled = switching_chances(
        row, rules, current, estimate, estimate, state.crowd.within, 0.0, chances
    )
    require_within(total, bound)
    thinning.tally[RESCALED] += rescaled
    mark = state.revision_rng.random() * bound
    start, stop = choices_of(rules, current)
    for target in range(start, stop):
        mark -= chances[target]
        if mark < 0:
            return target
    return current


@helper
def _perceive(form_estimate: Estimate, laws: Laws, state: State, t: float, agent: int) -> bool:
    """Put the agent's own estimate in place of the true payoffs."""
    beliefs, crowd, rules = state.beliefs, state.crowd, state.thinning.rules
    estimate, true, shares, spare = (
        state.thinning.work[0],
        beliefs.work[0],
        beliefs.work[1],
        beliefs.work[2],
    )
    for strategy in range(len(estimate)):
        true[strategy], estimate[strategy], shares[strategy] = estimate[strategy], 0.0, 0.0
    now = Moment(
        t, state.world.q, crowd.shares, true, crowd.strategies, state.estimate_rng, shares, spare,
        rules.first, rules.masses, laws.payoff, state.world.params, True, beliefs.channel,
    )  # fmt: skip
    if not form_estimate(now, agent, beliefs.params, estimate):
        return False
    tally_error(beliefs, estimate, true)
    return True
