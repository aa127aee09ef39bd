"""Drive a model in play, a stretch of ticks at a time, and gather its variables as plain arrays."""

import math
import time
from bisect import bisect
from typing import Any

import numpy as np

from sim.engine.beliefs.on_routes import table_of
from sim.engine.beliefs.tabled import Reduced
from sim.engine.beliefs.transport import Carrier
from sim.engine.history import History
from sim.engine.motion import MovingLinks, describe_motion
from sim.engine.recorder import Recorder, block_length
from sim.engine.run_state import RunState, start_run
from sim.engine.snapshots import Snapshot, Snapshots
from sim.engine.stopping import StopCondition
from sim.engine.trace import Trace, empty_trace
from sim.parts.clocks.constant import Constant
from sim.parts.estimators.base import Communicating
from sim.parts.graphs.links import Links
from sim.parts.network.latency import lags_with_latency
from sim.parts.network.network import Network
from sim.parts.rules.logit import Logit
from sim.plan.features.kinds import kinds_of
from sim.plan.plan import Plan
from sim.runtime.compiler.arrays import Vector
from sim.runtime.compiler.cloning import clone
from sim.runtime.errors import ModelError
from sim.runtime.notes import say_once
from sim.runtime.progress import progress

_MEASURES = "edges", "mean_lag", "least_lag", "spectral_radius", "unreached"
_EXITS = {2**power for power in range(10, 63)}
"""A standstill is looked for only at set ticks, so that the stretches' length changes no digit."""
_FIRST_STRETCH_WORK = 2**22
"""Agents times ticks. It takes a fraction of a second, even if every ring is played."""
_SECONDS_PER_STRETCH = 0.1
_SECONDS_OF_TRIAL = 2.0
_SECONDS_A_DAY = 86_400
_MOST_DAYS = 30
_TOO_MANY_AT_ANY_RATE = 1e11
"""So many ticks take days even if nobody revises."""


def run(plan: Plan, seed: int, plain: bool = False) -> dict[str, Any]:
    """Run a checked plan on one seed, and return the values of its variables."""
    return run_whole(start_run(plan, seed, plain))


def run_whole(run_state: RunState) -> dict[str, Any]:
    """Drive agents or a mean field to the horizon, and keep no more than the values need."""
    driver = Driver(run_state, Recorder(run_state.plan, run_state.has_agents, run_state.moves))
    driver.advance_to(run_state.plan.horizon)
    return driver.values()


class Driver:
    """Plays ticks, and hands their trace to a log.

    A Recorder as the log serves one run to the horizon. A History serves any number of results.
    """

    def __init__(self, run_state: RunState, log: Recorder | History) -> None:
        self.run_state = run_state
        self.log = log
        plan = run_state.plan
        self._snapshots = Snapshots(run_state)
        self._exits = _EXITS if type(run_state.stop) is not StopCondition else set()
        after_snapshots = {tick + 1 for tick in self._snapshots.ticks}
        self._breaks = (*sorted(run_state.breaks | self._exits | after_snapshots), 2**63)
        self._longest = block_length(plan)
        self._length = min(max(_FIRST_STRETCH_WORK // plan.n_agents, 1), self._longest)
        self._pending: tuple[int, Trace] | None = None
        """The stretch that is in play, until the log has it."""
        self._still_from: int | None = None
        """The tick from which every tick is like the one before."""

    @property
    def tick(self) -> int:
        """Return the last tick that was played to its end."""
        return self.run_state.cursor.next_tick - 1

    def advance_to(
        self, last: int, rate: float | None = None, incentive: Vector | None = None
    ) -> None:
        """Play up to this tick, with any rate and incentive from outside."""
        self.catch_up()
        if self.run_state.steer(rate, incentive):
            self._still_from = None
        may_leave = isinstance(self.log, Recorder)
        best_pace = trial_ends = math.inf
        with progress("running", last - self.tick) as advance:
            while self.tick < last and not (may_leave and self._still_from):
                first = self.tick + 1
                next_break = self._breaks[bisect(self._breaks, first)]
                stop = min(first + self._length, next_break, last + 1)
                pace = self._play_stretch(first, stop)
                best_pace = min(best_pace, pace)
                advance(stop - first)
                # The trial starts after the first stretch, which may have waited for the compiler.
                trial_ends = min(trial_ends, time.perf_counter() + _SECONDS_OF_TRIAL)
                if time.perf_counter() > trial_ends and not self._still_from:
                    self._require_an_end(last, best_pace)

    def _require_an_end(self, last: int, seconds_a_tick: float) -> None:
        """Refuse a run that would take months at its best pace, unless that may yet improve."""
        plan = self.run_state.plan
        ticks = last - self.tick
        days = ticks * seconds_a_tick / _SECONDS_A_DAY
        rate_may_fall = plan.clock.next_rate is not Constant.next_rate
        if days < _MOST_DAYS or (rate_may_fall and ticks < _TOO_MANY_AT_ANY_RATE):
            return
        # Logit always leaves a chance to switch. Of other rules we cannot tell.
        never_rests = any(isinstance(rule, Logit) for rule in plan.all_rules)
        if self.run_state.may_stand_still and not never_rests:
            say_once(f"Note: unless the agents come to rest, horizon={last} will take months.")
            return
        raise ModelError(
            f"horizon={last} would take about {days:,.0f} days at this run's pace. Lower horizon, "
            "agents or clock.rate."
        )

    def _play_stretch(self, first: int, stop: int) -> float:
        """Play these ticks, and return the seconds that each took.

        The next stretch is made as long as Ctrl-C can wait.
        """
        plan = self.run_state.plan
        trace = empty_trace(stop - first, plan.game, len(kinds_of(plan)), self.run_state.moves)
        self._pending = first, trace
        began = time.perf_counter()
        self.run_state.fill(first, trace)
        pace = (time.perf_counter() - began + 1e-9) / (stop - first)
        affordable = _SECONDS_PER_STRETCH / pace
        self._length = max(int(min(affordable, 16 * self._length, self._longest)), 1)
        self.catch_up()
        return pace

    def catch_up(self) -> None:
        """Do the bookkeeping for the ticks that were played, even if an error or Ctrl-C cut in."""
        if not self._pending:
            return
        (first, trace) = self._pending
        following = self.tick + 1
        if following > first:
            is_whole = following - first == len(trace.rate)
            self.log.take(first, trace if is_whole else trace.rows(0, following - first))
        if not self.run_state.cursor.is_midway:
            self._snapshots.consider(following)
        if following in self._exits and not self._still_from and self.run_state.stands_still:
            self._still_from = following
        self._pending = None

    def values(self) -> dict[str, Any]:
        """Return the variables of the run so far."""
        self.catch_up()
        run_state = self.run_state
        recorder = self.log
        horizon = self.run_state.plan.horizon
        if isinstance(self.log, History):
            horizon = self.tick
            recorder = Recorder(
                run_state.plan.until(horizon), run_state.has_agents, run_state.moves
            )
            self.log.replay(recorder, self._still_from or horizon + 1)
        assert isinstance(recorder, Recorder)
        if self._still_from and self._still_from <= horizon:
            recorder.repeat_last(self._still_from)
            self._snapshots.consider(horizon + 1)
        values = recorder.values(run_state.sampler.rules) | {
            "rescaled": float(run_state.sampler.rescaled)
        }
        if not run_state.has_agents:
            return values
        network = _describe_network(run_state, horizon, recorder.ages_halfway)
        return network | _describe_agents(run_state, horizon) | self._snapshots.values() | values


def copy_of(driver: Driver) -> Driver:
    """Return a copy that shares the plan, the network and the past."""
    driver.catch_up()
    run_state = driver.run_state
    beliefs = table_of(driver.run_state.sampler.beliefs)
    shared_types: set[type] = {Plan, Network, Trace, Snapshot}
    if not run_state.plan.graph.moves:
        shared_types.add(Links)
    transport = beliefs.transport if beliefs else None
    changing = (
        transport.router.working
        if isinstance(transport, Carrier) and transport.has_router
        else None
    )
    basis = beliefs.basis if isinstance(beliefs, Reduced) else driver.run_state.plan

    def is_shared(value: Any) -> bool:
        return (type(value) in shared_types and value is not changing) or value is basis

    return clone(driver, is_shared)


def _describe_agents(run_state: RunState, horizon: int) -> dict[str, Any]:
    sampler = run_state.sampler
    agents = run_state.plan.n_agents
    return {
        **(run_state.faults.describe(horizon) if run_state.faults else {}),
        "switches_per_agent": sampler.switches / agents,
        "messages": _count_messages(run_state, horizon) / agents / max(horizon, 1),
        "candidates_per_agent": sampler.candidates / agents,
        "estimator_path": (table_of(sampler.beliefs) or sampler.beliefs).path,
    }


def _count_messages(run_state: RunState, horizon: int) -> float:
    """Count a message for each open link on each tick, unless nothing was sent on it."""
    estimator = run_state.plan.estimator
    beliefs = table_of(run_state.sampler.beliefs)
    if not (run_state.network and isinstance(estimator, Communicating) and beliefs):
        return 0.0
    if isinstance(run_state.motion, MovingLinks):
        return run_state.motion.links_used - beliefs.transport.messages_saved()
    return (
        run_state.network.links.edges * (horizon // estimator.period)
        - beliefs.transport.messages_saved()
    )


def _describe_network(run_state: RunState, horizon: int, ages_halfway: Vector) -> dict[str, float]:
    if isinstance(run_state.motion, MovingLinks):
        return describe_motion(run_state.motion, horizon, ages_halfway)
    network = run_state.network
    if network is None:
        return dict.fromkeys(_MEASURES, np.nan)
    if run_state.plan.plays_neighbours and not run_state.plan.has_leaders:
        return dict.fromkeys(_MEASURES, np.nan) | {"edges": float(network.links.edges)}
    lags, least_lags = lags_with_latency(network, *run_state.plan.estimator.messaging[:2])
    return {
        "edges": float(network.links.edges),
        "unreached": float(network.unled),
        "mean_lag": network.over_followers(lags),
        "least_lag": network.over_followers(least_lags),
        "spectral_radius": network.lag.spectral_radius,
    }
