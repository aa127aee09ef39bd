"""The model's one loop: revisions in continuous time, between synchronous ticks."""

import numpy as np

from sim.compiler.jit import compiled_in_parallel
from sim.engine.motion import Motion
from sim.engine.samplers.base import Sampler
from sim.engine.stopping import StopCondition
from sim.engine.trace import Trace


@compiled_in_parallel
def run_ticks(
    sampler: Sampler, motion: Motion, stop: StopCondition, first: int, trace: Trace
) -> None:
    """Fill the trace from tick `first` on. Tick 0 is the initial state."""
    state, crowd, rules, schedule = sampler.state, sampler.crowd, sampler.rules, sampler.schedule
    for line in range(len(trace.rate)):
        tick = first + line
        if tick:
            motion.rewire(tick)
            if not stop.is_met:
                sampler.play(tick - 1)
            motion.relay(tick)
        state.reach(1.0 if tick else 0.0)
        state.begin_tick(tick)
        trace.estimate_error[line] = sampler.beliefs.communicate(tick)
        if tick:
            stop.consider(sampler.switches, sampler.candidates)
            sampler.is_stale |= rules.renew(tick, crowd.within)
            is_read = schedule.reads_dissipation
            schedule.advance(
                tick, rules.dissipation(state.payoffs, crowd.within) if is_read else np.nan
            )

        trace.mean_payoff[line] = sampler.mean_payoff()
        trace.rate[line] = schedule.recent[0]
        for strategy in range(len(crowd.shares)):
            trace.x[line, strategy] = crowd.shares[strategy]
            trace.p[line, strategy] = state.payoffs[strategy]
        for entry in range(trace.q.shape[1]):
            trace.q[line, entry] = state.q[entry]
