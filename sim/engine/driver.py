"""Run one seed of a model, and return its variables as plain arrays."""

from typing import Any

import numpy as np

from sim.engine.beliefs import start_beliefs
from sim.engine.crowd import gather_crowd
from sim.engine.kernels import compile_kernels
from sim.engine.loop import State, run_ticks
from sim.engine.recorder import Recorder
from sim.engine.schedule import start_schedule
from sim.engine.thinning import CANDIDATES, RESCALED, SWITCHES, start_thinning
from sim.engine.worlds.start import explaining_faults, start_world
from sim.model import Model
from sim.network.network import Network
from sim.streams import Stream


def run(model: Model, seed: int) -> dict[str, Any]:
    """The values of `sim.variables.VARIABLES`. The model must have passed its `check`."""
    network, kernels, recorder = model.network(seed), compile_kernels(model), Recorder(model)
    state = start_state(model, network, seed)
    for first, trace, new_game in recorder.stretches(max(1, 2**22 // model.population)):
        if new_game:
            q = getattr(state.world, "q", np.empty(0))
            state = state._replace(world=start_world(new_game, first - 1, q, state.crowd.shares))
            state.thinning.expiry[0] = 0
        arguments: list[Any] = [*kernels, *state, first, trace]
        with explaining_faults(model.game, state.world):
            run_ticks(*arguments)
    tally = state.thinning.tally
    return {
        **recorder.series(),
        **recorder.metrics(),
        **_describe(network),
        "switches_per_agent": tally[SWITCHES] / model.population,
        "candidates_per_agent": tally[CANDIDATES] / model.population,
        "rescaled": float(tally[RESCALED]),
        "estimator_path": state.beliefs.path,
    }


def start_state(model: Model, network: Network | None, seed: int) -> State:
    game, revisions = model.game, Stream.REVISIONS.generator(seed)
    is_led = network and model.has_leaders
    is_leader = network.is_leader if network and is_led else np.zeros(model.population, bool)
    crowd = gather_crowd(game, is_leader, Stream.STRATEGIES.generator(seed))
    return State(
        crowd,
        start_world(game, 0, np.array(game.q0, float), crowd.shares),
        start_beliefs(model.estimator, network, game.strategies),
        start_schedule(model.clock, network),
        start_thinning(model, revisions),
        revisions,
        Stream.ESTIMATES.generator(seed),
    )


def _describe(network: Network | None) -> dict[str, float]:
    if network is None:
        return dict.fromkeys(["edges", "mean_lag", "spectral_radius"], np.nan)
    return {
        "edges": float(network.links.edges),
        "mean_lag": network.lag.mean,
        "spectral_radius": network.lag.spectral_radius,
    }
