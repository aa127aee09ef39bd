"""The event loop: revisions in continuous time, between synchronous ticks."""

import numpy as np

from sim.clocks.base import NextRate
from sim.compiler.jit import compiled_in_place
from sim.engine.beliefs import Beliefs, communicate, error_of_revisers, survey
from sim.engine.crowd import Crowd
from sim.engine.motion import Motion, Relay
from sim.engine.revisions.base import revise
from sim.engine.revisions.start import Way
from sim.engine.schedule import Schedule, advance_schedule
from sim.engine.state import State, Trace
from sim.engine.worlds.base import Laws, Step, begin_tick, payoffs_at
from sim.engine.worlds.start import World
from sim.estimators.base import Estimate, Update
from sim.games.base import Law
from sim.games.task import Lever, WorkRate
from sim.graphs.base import Rewire
from sim.rules.base import Row, Storage
from sim.rules.ruleset import dissipation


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
    estimate: Estimate,
    rewire: Rewire,
    relay: Relay,
    crowd: Crowd,
    world: World,
    beliefs: Beliefs,
    schedule: Schedule,
    way: Way,
    motion: Motion,
    revision_rng: np.random.Generator,
    estimate_rng: np.random.Generator,
    motion_rng: np.random.Generator,
    first: int,
    trace: Trace,
) -> None:
    """Fill the trace from tick `first` on. Tick 0 is the initial state."""
    # The state comes in pieces because Numba is slow to type a tuple that holds a generator.
    state = State(
        crowd, world, beliefs, schedule, way, motion, revision_rng, estimate_rng, motion_rng
    )
    laws = Laws(lever, work_rate, payoff, drift, step)
    for line in range(len(trace.rate)):
        tick, payoffs = first + line, trace.p[line]
        if tick > 0:
            if motion.moves:
                rewire(tick, motion.wiring, motion_rng)
            revise(way, laws, row, estimate, state, tick - 1)
            if motion.moves:
                relay(tick, motion, schedule)
        payoffs_at(world, laws, min(tick, 1.0), payoffs)
        begin_tick(world, tick, trace.q[line])
        trace.estimate_error[line] = error_of_revisers(beliefs.instant_errors)
        if len(beliefs.table):
            if tick > 0:
                communicate(update, beliefs, crowd.strategies, estimate_rng, tick, payoffs)
            trace.estimate_error[line] = survey(beliefs, payoffs)
        if tick > 0:
            signal = np.nan
            if schedule.reads_dissipation:
                _, signal = dissipation(row, storage, way.rules, payoffs, crowd.within)
            advance_schedule(next_rate, schedule, tick, signal)
        trace.rate[line] = schedule.recent[0]
        for strategy in range(len(crowd.shares)):
            trace.x[line, strategy] = crowd.shares[strategy]
