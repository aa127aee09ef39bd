"""How long a theory takes, to within a factor of ten or so. The constants are nanoseconds."""

import math

from sim.engine.solver.stepper import MOST_ENTRIES_FOR_IMPLICIT
from sim.errors import say_once
from sim.graphs.fixed import Complete
from sim.graphs.links import hops_from
from sim.model import Model
from sim.theory.classes import MOST_CLASSES

SECONDS_A_RING = 40e-9
_LONG_WAIT_SECONDS = 60


def mean_field_seconds(model: Model, on_network: bool) -> float:
    """Each stage of waiting is a state of the ODE, and shortens its steps too."""
    stages = model.clock.stages if model.clock.law == "erlang" else 1
    classes, strategies = 1, model.game.strategies
    if on_network and model.estimator.communicates:
        are_apart = model.graph.moves or model.faults.alters_messages or model.estimator.is_users
        classes = model.population if are_apart else min(model.population, MOST_CLASSES)
    each_step = 100.0 * classes * strategies * (strategies + stages)
    if stages > 1 and (entries := classes * stages * strategies) <= MOST_ENTRIES_FOR_IMPLICIT:
        each_step += entries**3 / 30  # An implicit step solves a dense system.
    steps = model.horizon + stages * model.clock.expected_rings(model.horizon)
    return 1e-9 * steps * each_step


def rings_to_sample_fixation(model: Model, runs: int, seed: int) -> float:
    """For one pair. A neutral mutant's family lasts for longer the wider the graph is."""
    width = 1
    if not isinstance(model.graph, Complete) and (network := model.network(seed, wired=False)):
        width = int(hops_from(network.links, 0).max())
    return runs * model.population * (2 * width + math.log(model.population))


def warn_if_long(what: str, seconds: float, advice: str) -> None:
    if seconds > _LONG_WAIT_SECONDS:
        minutes = seconds / 60
        wait = f"{minutes:.0f} minutes" if minutes < 120 else f"{minutes / 60:,.0f} hours"
        say_once(f"Note: {what} may take very roughly {wait}. {advice}")
