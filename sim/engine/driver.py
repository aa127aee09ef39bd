"""Run one seed of a model, and return its variables as plain arrays."""

from typing import Any

import numpy as np

from sim.engine.beliefs import start_beliefs
from sim.engine.crowd import gather_crowd
from sim.engine.kernels import compile_kernels
from sim.engine.loop import run_ticks
from sim.engine.motion import describe_motion, start_motion
from sim.engine.recorder import Recorder
from sim.engine.revisions.base import CANDIDATES, RESCALED, SWITCHES
from sim.engine.revisions.start import start_way
from sim.engine.schedule import start_schedule
from sim.engine.state import State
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
            world = start_world(
                new_game, first - 1, state.world.q, state.crowd.shares, model.tolerance
            )
            state = state._replace(world=world)
            state.way.expiry[0] = 0
        arguments: list[Any] = [*kernels, *state, first, trace]
        with explaining_faults(model.game, state.world):
            run_ticks(*arguments)
    tally = state.way.tally
    return {
        **recorder.series(),
        **recorder.metrics(),
        **(
            describe_motion(state.motion, model.horizon)
            if state.motion.moves
            else _describe(network)
        ),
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
    motion = start_motion(model, network, seed)
    moving_links = motion.wiring.links if motion.moves else None
    beliefs = start_beliefs(model.estimator, network, moving_links, game.strategies)
    # Elsewhere the true payoffs are needed only at ticks.
    may_round = not len(beliefs.table) and all(r.forgives_rounding for r in model.population_rules)
    return State(
        crowd,
        start_world(game, 0, np.array(game.q0, float), crowd.shares, model.tolerance, may_round),
        beliefs,
        start_schedule(model.clock, network, motion.moves),
        start_way(model, crowd, beliefs, revisions),
        motion,
        revisions,
        Stream.ESTIMATES.generator(seed),
        Stream.MOTION.generator(seed),
    )


def _describe(network: Network | None) -> dict[str, float]:
    if network is None:
        return dict.fromkeys(["edges", "mean_lag", "spectral_radius", "unreached"], np.nan)
    return {
        "edges": float(network.links.edges),
        "unreached": float(network.unled),
        "mean_lag": network.lag.mean,
        "spectral_radius": network.lag.spectral_radius,
    }
