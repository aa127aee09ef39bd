"""The event loop: revisions in continuous time, between synchronous ticks."""

from typing import NamedTuple

import numpy as np

from sim.clocks.base import NextRate
from sim.compiler.arrays import Table, Vector
from sim.compiler.helpers import helper
from sim.compiler.jit import compiled_in_place
from sim.engine.beliefs import Beliefs, read_estimate, survey
from sim.engine.crowd import Crowd, switch
from sim.engine.schedule import Schedule, advance_schedule, is_spreading
from sim.engine.thinning import (
    CANDIDATES,
    RESCALED,
    SWITCHES,
    Thinning,
    candidate_at,
    refresh_bounds,
    total_bound,
)
from sim.engine.worlds.base import Laws, Step, begin_tick, bracket_payoffs, note_switch, payoffs_at
from sim.engine.worlds.start import World
from sim.estimators.base import Update
from sim.estimators.round import Round
from sim.games.base import Law
from sim.games.task import Lever, WorkRate
from sim.rules.base import Row, Storage
from sim.rules.ruleset import choices_of, dissipation, switching_chances

_ROUNDING = 1e-9
_MOST_TICKS_PER_BOUND = 16


class State(NamedTuple):
    crowd: Crowd
    world: World
    beliefs: Beliefs
    schedule: Schedule
    thinning: Thinning
    revision_rng: np.random.Generator
    estimate_rng: np.random.Generator


class Trace(NamedTuple):
    """The state just after each of a stretch of ticks."""

    q: Table
    """It has no columns where the payoffs stand for the state."""
    p: Table
    x: Table
    rate: Vector
    estimate_error: Vector


@compiled_in_place
def run_ticks(
    lever: Lever,
    work_rate: WorkRate,
    payoff: Law,
    drift: Law,
    step: Step,
    row: Row,
    storage: Storage,
    next_rate: NextRate,
    update: Update,
    crowd: Crowd,
    world: World,
    beliefs: Beliefs,
    schedule: Schedule,
    thinning: Thinning,
    revision_rng: np.random.Generator,
    estimate_rng: np.random.Generator,
    first: int,
    trace: Trace,
) -> None:
    """Fill the trace from tick `first` on. Tick 0 is the initial state."""
    # The state comes in pieces because Numba is slow to type a tuple that holds a generator.
    state = State(crowd, world, beliefs, schedule, thinning, revision_rng, estimate_rng)
    laws = Laws(lever, work_rate, payoff, drift, step)
    for line in range(len(trace.rate)):
        tick, payoffs = first + line, trace.p[line]
        if tick > 0:
            _revise(laws, row, state, tick - 1)
        payoffs_at(world, laws, min(tick, 1.0), payoffs)
        begin_tick(world, tick, trace.q[line])
        trace.estimate_error[line] = 0.0
        if len(beliefs.table):
            if tick > 0:
                _communicate(update, state, tick, payoffs)
            trace.estimate_error[line] = survey(beliefs, payoffs)
        if tick > 0:
            signal = np.nan
            if schedule.reads_dissipation:
                _, signal = dissipation(row, storage, thinning.rules, payoffs, crowd.within)
            advance_schedule(next_rate, schedule, tick, signal)
        trace.rate[line] = schedule.recent[0]
        for strategy in range(len(crowd.shares)):
            trace.x[line, strategy] = crowd.shares[strategy]


@helper
def _revise(laws: Laws, row: Row, state: State, tick: int) -> None:
    """All revisions between `tick` and the next, by thinning a Poisson process of candidates."""
    crowd, world, beliefs, schedule, thinning, rng, _ = state
    estimate, choices = thinning.work[0], len(crowd.shares)
    perfect, spreading = len(beliefs.table) == 0, is_spreading(schedule, tick)
    time, stale = 0.0, tick >= thinning.expiry[0]
    while True:
        if stale and (not perfect or _bracket(laws, state, tick, time)):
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
        else:
            read_estimate(beliefs, agent, leads, estimate)
        current = bucket - choices if leads else bucket
        target = _choose(row, state, current, thinning.bounds[bucket])
        if target != current:
            switch(crowd, bucket, slot, current, target)
            note_switch(world, laws, time, crowd.shares, current, target)
            thinning.tally[SWITCHES] += 1
            stale = perfect or thinning.reads_shares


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
    total = switching_chances(row, rules, current, estimate, estimate, state.crowd.within, chances)
    if min(total, 1.0) > bound + _ROUNDING:
        raise ValueError(
            "a thinning bound was exceeded: the rule is not monotone, or reads the shares, "
            "against what it declares"
        )
    thinning.tally[RESCALED] += total > 1 + _ROUNDING
    mark = state.revision_rng.random() * bound * max(total, 1.0)
    start, stop = choices_of(rules, current)
    for target in range(start, stop):
        mark -= chances[target]
        if mark < 0:
            return target
    return current


@helper
def _communicate(update: Update, state: State, tick: int, payoffs: Vector) -> None:
    beliefs, channel = state.beliefs, state.beliefs.channel
    table, held = beliefs.table.flat, beliefs.held.flat
    for entry in range(beliefs.table.size):
        held[entry] = table[entry]
    strategies, links_open = state.crowd.strategies, tick % channel.period == 0
    now = Round(
        tick, payoffs, strategies, beliefs.is_leader, state.estimate_rng, links_open, channel
    )
    update(now, beliefs.held, beliefs.table, beliefs.params)
