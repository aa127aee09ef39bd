"""A model's parts as the compiled functions that the event loop calls."""

from typing import Any, NamedTuple

from sim.clocks.base import NextRate
from sim.compiler.jit import kernel
from sim.engine import motion
from sim.engine.worlds import flow
from sim.engine.worlds.base import Step
from sim.estimators.base import Estimate, Update
from sim.games.base import Law
from sim.games.task import Lever, TaskGame, WorkRate
from sim.graphs.base import Graph, MovingGraph, Rewire
from sim.model import Model
from sim.rules.ruleset import combined_kernels


class Kernels(NamedTuple):
    lever: Any
    work_rate: Any
    payoff: Any
    drift: Any
    step: Any
    row: Any
    storage: Any
    next_rate: Any
    update: Any
    estimate: Any
    rewire: Any
    relay: Any


def compile_kernels(model: Model) -> Kernels:
    """What a kind of game has no use for is left as a stand-in that is quick to compile."""
    game = model.game
    lever: Lever = _unused_lever
    work_rate: WorkRate = _unused_work_rate
    step: Step = _unused_step
    if isinstance(game, TaskGame):
        lever, work_rate = game.factors()
        payoff = drift = kernel(game.payoff, Law)
    else:
        (payoff, drift), step = game.laws(), flow.step if len(game.q0) else step
    return Kernels(
        kernel(lever, Lever),
        kernel(work_rate, WorkRate),
        payoff,
        drift,
        kernel(step, Step),
        *combined_kernels(model.population_rules),
        kernel(model.clock.next_rate, NextRate),
        kernel(model.estimator.update, Update),
        kernel(model.estimator.estimate, Estimate),
        *motion_kernels(model.graph),
    )


def motion_kernels(graph: Graph) -> tuple[Rewire, motion.Relay]:
    rewire = graph.rewire if isinstance(graph, MovingGraph) else MovingGraph.rewire
    return kernel(rewire, Rewire), kernel(
        motion.relay if graph.moves else _unused_relay, motion.Relay
    )


def _unused_lever(x: float, params: Any) -> float:
    return 0.0


def _unused_work_rate(q: float, x: float, params: Any) -> float:
    return 0.0


def _unused_step(drift: Any, shares: Any, params: Any, solver: Any) -> None:
    pass


def _unused_relay(tick: int, motion: Any, schedule: Any) -> None:
    pass
