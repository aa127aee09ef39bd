"""The event loop: revisions in continuous time, between synchronous ticks."""

from typing import NamedTuple

import numpy as np

from sim.clocks.base import NextRate
from sim.compiler.arrays import Table, Vector
from sim.compiler.helpers import helper
from sim.compiler.jit import compiled_in_place
from sim.engine.backlog import Backlog, catch_up, slope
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
from sim.estimators.base import Update
from sim.estimators.round import Round
from sim.games.base import Payoff, WorkRate
from sim.rules.base import Probability, Storage, dissipation, switching_chances

_ROUNDING = 1e-9
_MOST_TICKS_PER_BOUND = 16


class State(NamedTuple):
    crowd: Crowd
    backlog: Backlog
    beliefs: Beliefs
    schedule: Schedule
    thinning: Thinning
    revision_rng: np.random.Generator
    estimate_rng: np.random.Generator


class Trace(NamedTuple):
    """The state just after each of a stretch of ticks."""

    q: Table
    x: Table
    rate: Vector
    estimate_error: Vector


@compiled_in_place
def run_ticks(
    work_rate: WorkRate,
    payoff: Payoff,
    probability: Probability,
    storage: Storage,
    next_rate: NextRate,
    update: Update,
    crowd: Crowd,
    backlog: Backlog,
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
    state = State(crowd, backlog, beliefs, schedule, thinning, revision_rng, estimate_rng)
    for row in range(len(trace.rate)):
        tick, payoffs = first + row, trace.q[row]
        if tick > 0:
            _revise(work_rate, payoff, probability, state, tick - 1)
        _true_payoffs(work_rate, payoff, state, min(tick, 1.0), payoffs)
        for task in range(len(backlog.as_of)):
            backlog.as_of[task] = 0.0
        trace.estimate_error[row] = 0.0
        if len(beliefs.table):
            if tick > 0:
                _communicate(update, state, tick, payoffs)
            trace.estimate_error[row] = survey(beliefs, payoffs)
        if tick > 0:
            signal = np.nan
            if schedule.reads_dissipation:
                params, work = thinning.params, thinning.work
                signal = dissipation(probability, storage, payoffs, crowd.shares, params, work)
            advance_schedule(next_rate, schedule, tick, signal)
        trace.rate[row] = schedule.recent[0]
        for strategy in range(len(crowd.shares)):
            trace.x[row, strategy] = crowd.shares[strategy]


@helper
def _revise(
    work_rate: WorkRate, payoff: Payoff, probability: Probability, state: State, tick: int
) -> None:
    """All revisions between `tick` and the next, by thinning a Poisson process of candidates."""
    crowd, backlog, beliefs, schedule, thinning, rng, _ = state
    estimate, choices = thinning.work[0], len(crowd.shares)
    perfect, spreading = len(beliefs.table) == 0, is_spreading(schedule, tick)
    time, stale = 0.0, tick >= thinning.expiry[0]
    while True:
        if stale:
            if perfect:
                # Where candidates are rare, one bound serves for many ticks.
                between = 1 / (total_bound(thinning, crowd) * schedule.fastest[0])
                ticks = int(min(max(between / 2, 1), _MOST_TICKS_PER_BOUND))
                thinning.expiry[0] = tick + ticks
                _bracket_payoffs(work_rate, payoff, state, ticks - time)
            refresh_bounds(probability, thinning, beliefs, crowd)
            stale = False
        total = total_bound(thinning, crowd)
        intensity = total * schedule.fastest[0]
        if thinning.wait[0] >= intensity * (1 - time):
            thinning.wait[0] -= intensity * (1 - time)
            return
        time += thinning.wait[0] / intensity
        thinning.wait[0] = rng.standard_exponential()
        thinning.tally[CANDIDATES] += 1

        bucket, slot = candidate_at(thinning, crowd, rng.random() * total)
        agent, leads = crowd.members[bucket, slot], bucket >= choices
        if spreading:
            own_rate = schedule.recent[schedule.hops[agent]]
            if rng.random() * schedule.fastest[0] >= own_rate:
                continue
        if perfect:
            _true_payoffs(work_rate, payoff, state, time, estimate)
        else:
            read_estimate(beliefs, agent, leads, estimate)
        current = bucket - choices if leads else bucket
        target = _choose(probability, state, current, thinning.bounds[bucket])
        if target != current:
            for task in (current, target):
                catch_up(work_rate, backlog, task, crowd.shares[task], time)
            switch(crowd, bucket, slot, current, target)
            thinning.tally[SWITCHES] += 1
            stale = perfect or thinning.reads_shares


@helper
def _choose(probability: Probability, state: State, current: int, bound: float) -> int:
    """The strategy that a candidate ends up with, given that it was drawn at `bound`."""
    thinning, shares = state.thinning, state.crowd.shares
    estimate, chances = thinning.work[0], thinning.work[1]
    total = switching_chances(probability, current, estimate, shares, thinning.params, chances)
    if min(total, 1.0) > bound + _ROUNDING:
        raise ValueError(
            "a thinning bound was exceeded: the rule is not monotone, or reads the shares, "
            "against what it declares"
        )
    thinning.tally[RESCALED] += total > 1 + _ROUNDING
    mark = state.revision_rng.random() * bound * max(total, 1.0)
    for target in range(len(chances)):
        mark -= chances[target]
        if mark < 0:
            return target
    return current


@helper
def _true_payoffs(
    work_rate: WorkRate, payoff: Payoff, state: State, time: float, out: Vector
) -> None:
    backlog, shares = state.backlog, state.crowd.shares
    for task in range(len(backlog.q)):
        catch_up(work_rate, backlog, task, shares[task], time)
    payoff(backlog.q, shares, backlog.game.payoff_params, out)


@helper
def _bracket_payoffs(work_rate: WorkRate, payoff: Payoff, state: State, span: float) -> None:
    """Bound the true payoffs for `span` more ticks, or until someone switches.

    F rises with q, so a backlog moves one way and ever slower: it stays within an Euler step.
    """
    backlog, shares, game = state.backlog, state.crowd.shares, state.backlog.game
    low, high = state.thinning.work[0], state.thinning.work[1]
    for task in range(len(backlog.q)):
        q = backlog.q[task]
        end = q + span * slope(work_rate, game, task, q, shares[task])
        low[task], high[task] = min(q, end), max(q, end)
    payoff(low, shares, game.payoff_params, state.beliefs.low[0])
    payoff(high, shares, game.payoff_params, state.beliefs.high[0])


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
