"""Run one seed of a model, and return its variables as plain arrays."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from sim.engine.backlog import start_backlog
from sim.engine.beliefs import start_beliefs
from sim.engine.crowd import gather_crowd
from sim.engine.loop import State, Trace, run_ticks
from sim.engine.schedule import start_schedule
from sim.engine.statistics import Statistics
from sim.engine.thinning import CANDIDATES, RESCALED, SWITCHES, start_thinning
from sim.model import Model
from sim.network.network import Network
from sim.passivity import passivity_terms
from sim.streams import Stream
from sim.variables import sample_times

_MOST_TICKS_PER_CALL = 32_768
_SECONDS_PER_CALL = 0.1


def run(model: Model, seed: int) -> dict[str, Any]:
    """The values of `sim.variables.VARIABLES`. The model must have passed its `check`."""
    network = model.network(seed)
    state = start_state(model, network, seed)
    equilibrium = model.game.equilibrium()
    statistics = Statistics(equilibrium, model.game.yardstick(), model.horizon)
    times = sample_times(model.horizon, model.record_every)
    samples = empty_trace(len(times), model.game.strategies)
    for first, trace in traces(model, state):
        statistics.add(first, trace)
        start, stop = np.searchsorted(times, [first, first + len(trace.rate)])
        for kept, every_tick in zip(samples, trace, strict=True):
            every_tick.take(times[start:stop] - first, axis=0, out=kept[start:stop], mode="clip")
    tally = state.thinning.tally
    return {
        **samples._asdict(),
        **passivity_terms(model, samples.q, samples.x, samples.rate),
        **statistics.metrics(),
        **_describe(network),
        "q_star": equilibrium.q,
        "x_star": equilibrium.x,
        "final_rate": samples.rate[-1],
        "switches_per_agent": tally[SWITCHES] / model.population,
        "candidates_per_agent": tally[CANDIDATES] / model.population,
        "rescaled": float(tally[RESCALED]),
        "estimator_path": state.beliefs.path,
    }


def start_state(model: Model, network: Network | None, seed: int) -> State:
    choices, revisions = model.game.strategies, Stream.REVISIONS.generator(seed)
    informed = network.is_leader if network and model.estimator.communicates else None
    is_leader = np.zeros(model.population, bool) if informed is None else informed
    return State(
        gather_crowd(model.game.initial_shares(), is_leader, Stream.STRATEGIES.generator(seed)),
        start_backlog(model.game.dynamics()),
        start_beliefs(model.estimator, network, choices),
        start_schedule(model.clock, network),
        start_thinning(model.rule, choices, revisions),
        revisions,
        Stream.ESTIMATES.generator(seed),
    )


def traces(model: Model, state: State) -> Iterator[tuple[int, Trace]]:
    """Every tick, in stretches short enough to heed Ctrl-C. Their length changes no result."""
    kernels, first, length = model.kernels(), 0, max(1, 2**22 // model.population)
    while first <= model.horizon:
        length = min(length, _MOST_TICKS_PER_CALL, model.horizon + 1 - first)
        trace, began = empty_trace(length, model.game.strategies), time.perf_counter()
        arguments: list[Any] = [*kernels, *state, first, trace]
        run_ticks(*arguments)
        speedup = _SECONDS_PER_CALL / (time.perf_counter() - began + 1e-9)
        yield first, trace
        first += length
        length = max(1, int(length * min(speedup, 16)))


def empty_trace(ticks: int, strategies: int) -> Trace:
    return Trace(*np.empty((2, ticks, strategies)), *np.empty((2, ticks)))


def _describe(network: Network | None) -> dict[str, float]:
    if network is None:
        return dict.fromkeys(["edges", "mean_lag", "spectral_radius"], np.nan)
    return {
        "edges": float(network.links.edges),
        "mean_lag": network.lag.mean,
        "spectral_radius": network.lag.spectral_radius,
    }
