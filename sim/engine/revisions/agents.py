"""Revisions agent by agent, which serve any model."""

from typing import Any

from sim.compiler.arrays import Vector
from sim.compiler.helpers import helper
from sim.engine.beliefs import clear_for_estimate, read_estimate, tally_error
from sim.engine.crowd import switch
from sim.engine.revisions.base import CANDIDATES, RESCALED, SWITCHES, require_within, revise
from sim.engine.revisions.box import CREDIT
from sim.engine.revisions.thinning import Thinning, candidate_at, refresh_bounds, total_bound
from sim.engine.schedule import is_spreading
from sim.engine.worlds.base import Laws, bracket_payoffs, note_switch, payoffs_at
from sim.estimators.base import Estimate
from sim.estimators.moment import Moment
from sim.rules.base import Row
from sim.rules.ruleset import choices_of, switching_chances

_MOST_TICKS_PER_BOUND = 16


@revise.register
def _revise_agents(
    thinning: Thinning, laws: Laws, row: Row, form_estimate: Estimate, state: Any, tick: int
) -> None:
    """Thin a Poisson process of candidates."""
    crowd, world, beliefs, schedule, _, _, rng, _, _ = state
    estimate, choices = thinning.work[0], len(crowd.shares)
    perfect, spreading = len(beliefs.table) == 0, is_spreading(schedule, tick)
    time, stale = 0.0, tick >= thinning.expiry[0]
    total = total_bound(thinning.weights, crowd.sizes) if perfect and stale else 0.0
    while True:
        if stale and not beliefs.is_instant:
            is_boxed = True
            if perfect:
                # Where candidates are rare, one box serves for many ticks.
                between = 1 / (total * schedule.fastest[0])
                ticks = int(min(max(3 * between, 1), _MOST_TICKS_PER_BOUND))
                thinning.expiry[0], low, high = tick + ticks, beliefs.low[0], beliefs.high[0]
                is_boxed = bracket_payoffs(world, laws, ticks - time, low, high)
            if is_boxed:
                refresh_bounds(row, thinning, beliefs.low, beliefs.high, crowd.within)
        stale, total = False, total_bound(thinning.weights, crowd.sizes)
        intensity = total * schedule.fastest[0]
        if thinning.wait[0] >= intensity * (1 - time):
            thinning.wait[0] -= intensity * (1 - time)
            return
        time = min(time + thinning.wait[0] / intensity, 1.0)
        thinning.wait[0] = rng.standard_exponential()
        thinning.tally[CANDIDATES] += 1

        bucket, slot = candidate_at(thinning.weights, crowd.sizes, rng.random() * total)
        agent, leads = crowd.members[bucket, slot], bucket >= choices
        if spreading:
            own_rate = schedule.recent[schedule.hops[agent]]
            if rng.random() * schedule.fastest[0] >= own_rate:
                continue
        if perfect:
            payoffs_at(world, laws, time, estimate)
            if beliefs.is_instant:
                rules, (true, seen, spare) = (
                    thinning.rules,
                    clear_for_estimate(beliefs.work, estimate),
                )
                now = Moment(
                    tick + time, world.q, crowd.shares, true, crowd.strategies, state.estimate_rng,
                    seen, spare, rules.first, rules.masses, laws.payoff, world.params, True,
                    beliefs.channel,
                )  # fmt: skip
                if not form_estimate(now, agent, beliefs.params, estimate):
                    continue
                tally_error(beliefs.instant_errors, estimate, true)
        else:
            read_estimate(beliefs, agent, leads, estimate)
        current = bucket - choices if leads else bucket
        target = _choose(row, thinning, crowd.within, current, bucket, rng.random())
        if target != current:
            switch(crowd, bucket, slot, current, target)
            note_switch(world, laws, time, crowd.shares, current, target)
            thinning.tally[SWITCHES] += 1
            stale = perfect or len(thinning.box.centre) > 0
        else:
            thinning.box.dials[CREDIT] -= 1


@helper
def _choose(row: Row, thinning: Thinning, x: Vector, current: int, bucket: int, draw: float) -> int:
    """The strategy that a candidate ends up with, given that it was drawn at its bucket's bound."""
    rules, bound = thinning.rules, thinning.bounds[bucket]
    estimate, chances = thinning.work[0], thinning.work[1]
    total, rescaled = switching_chances(row, rules, current, estimate, estimate, x, 0.0, chances)
    require_within(total, bound)
    thinning.tally[RESCALED] += rescaled
    mark = draw * bound
    start, stop = choices_of(rules, current)
    for target in range(start, stop):
        mark -= chances[target]
        if mark < 0:
            return target
    return current
