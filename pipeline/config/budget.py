"""Estimate what a sweep needs, and refuse it beyond the limits."""

import math
from collections.abc import Sequence

from pipeline.config.settings import Limits
from pipeline.errors import UserError
from sim.estimators.base import Instant
from sim.graphs.contacts import Contacts
from sim.graphs.function import GraphFunction
from sim.model import Model
from sim.network.krylov import MOST_BASIS_ENTRIES, MOST_MODES

GB = 1e9
_PYTHON_AND_LIBRARIES = 0.3 * GB
_RUN_FILE_OVERHEAD = 8192


def memory_needed(model: Model) -> float:
    """Bytes at one worker's peak, erring high."""
    return _PYTHON_AND_LIBRARIES + sum(_memory_by_cause(model).values())


def _memory_by_cause(model: Model) -> dict[str, float]:
    """Bytes, by the words for what takes them."""
    (agents, edges), strategies = _graph_size(model), model.game.strategies
    estimator, everyone = model.estimator, f"agents={model.agents}"
    each_agent = 60 + 8 * strategies + 30 * (model.clock.law != "exponential")
    tail = 8 * model.horizon * strategies * (not model.game.band_shows_rest)
    remembered = sum(rule.memory(strategies) for rule in model.agent_rules)
    rows = agents if estimator.communicates else int(estimator.shares_one_row)
    own_keys = [f"estimator.{key}={value}" for key, value in estimator if key == "delay"]
    causes = {
        everyone: agents * each_agent,
        f"horizon={model.horizon} with record_every={model.record_every}": (
            6 * _series_bytes(model) + tail
        ),
        f"snapshots={model.snapshots}": 3 * _snapshot_bytes(model),
        f"The rule's `memory` of {remembered:,} numbers for each agent": 8 * agents * remembered,
        own_keys[0] if own_keys else "The estimator's `memory`": (
            16 * rows * estimator.memory(strategies)
        ),
    }
    if model.uses_graph or isinstance(model.graph, GraphFunction):
        graph = f"{everyone} on this graph, with about {edges:.2g} links (see graph.mean_degree),"
        causes[graph] = edges * model.graph.bytes_per_edge
    if model.uses_graph:
        causes[everyone] += 16 * agents * (strategies + 3)
        causes[everyone] += 16 * min(MOST_MODES * agents, MOST_BASIS_ENTRIES)
        wired = min(agents, model.wiring.most_agents)
        causes[f"{model.wiring.name} with {everyone}"] = model.wiring.bytes_needed(wired, edges)
    return causes


def seconds_needed(model: Model) -> float:
    """For one run, to within a factor of ten or so. The constants are nanoseconds."""
    (agents, edges), strategies = _graph_size(model), model.game.strategies
    setting_up, each_tick = 1e7 + 100 * agents, 200.0 * strategies
    if model.uses_graph:
        setting_up += edges * (2000 if model.graph.bytes_per_edge > 100 else 200)
    if model.uses_graph and model.graph.moves:
        each_tick += 50 * agents + 8 * edges * (not isinstance(model.graph, Contacts))
    elif model.estimator.communicates and (
        model.faults.alters_messages or not model.estimator.reducible
    ):
        each_tick += (5 * agents + 0.3 * edges) * strategies
    elif model.estimator.communicates:
        each_tick += min(0.3 * edges, 1000 + 0.3 * agents * agents / edges) * strategies
    is_bounded = model.estimator.communicates or model.game.state_is_payoff
    is_bounded &= not isinstance(model.estimator, Instant) and model.clock.law == "exponential"
    is_thinned = is_bounded and all(rule.monotone for rule in model.population_rules)
    each_ring = (2 if is_thinned else 30) * strategies
    return 1e-9 * (setting_up + model.horizon * each_tick + _rings(model) * each_ring)


def disk_needed(models: Sequence[Model], seeds: int) -> float:
    """Bytes for the runs and for their copy in results.zarr, before compression."""
    sizes = (_series_bytes(model) + _snapshot_bytes(model) for model in models)
    return seeds * sum(2 * size + _RUN_FILE_OVERHEAD for size in sizes)


def check_count(cells: int, seeds: int, limits: Limits) -> None:
    if cells > limits.cells:
        raise _beyond(f"The grid has at least {cells} cells", "cells", limits)
    if cells * seeds > limits.runs:
        raise _beyond(f"{cells} cells with seeds={seeds} make {cells * seeds} runs", "runs", limits)


def check_run(model: Model, limits: Limits) -> None:
    if model.horizon > limits.ticks:
        raise _beyond(f"horizon={model.horizon} is very long", "ticks", limits, "Shorten it")
    _check_memory(model, limits)
    if (rings := _rings(model)) > limits.rings:
        problem = f"At this clock's rate, one run has about {rings:.2g} rings"
        keys = ["clock.rate", *_faster_clocks(model), "agents"]
        raise _beyond(problem, "rings", limits, f"Lower {', '.join(keys)} or horizon")


def _check_memory(model: Model, limits: Limits) -> None:
    if (needed := memory_needed(model) / GB) > limits.memory_gb:
        if isinstance(model.graph, GraphFunction) and (remark := model.graph.remark(model.agents)):
            problem = f"The graph would need about {needed:.3g} GB of memory"
            raise _beyond(problem, "memory_gb", limits, remark)
        causes = _memory_by_cause(model)
        problem = (
            f"{max(causes, key=causes.__getitem__)} would need about {needed:.3g} GB of memory"
        )
        raise _beyond(problem, "memory_gb", limits, "Ask for less")


def check_fixation(rings: float, limits: Limits) -> None:
    if rings > limits.rings:
        problem = f"Sampling fixation for every pair on this graph takes about {rings:.2g} rings"
        raise _beyond(problem, "rings", limits, "Lower agents")


def check_disk(models: Sequence[Model], seeds: int, limits: Limits) -> None:
    if (needed := disk_needed(models, seeds) / GB) > limits.disk_gb:
        problem = f"{len(models)} cells with seeds={seeds} need about {needed:.3g} GB of disk"
        fewer = "seeds or snapshots," if any(model.snapshots for model in models) else "seeds"
        raise _beyond(problem, "disk_gb", limits, f"Use fewer {fewer} or a larger record_every")


def _graph_size(model: Model) -> tuple[float, float]:
    # A graph function is sized by calling it, which is the very thing that may not fit.
    if isinstance(model.graph, GraphFunction):
        return model.graph.forecast(model.agents)
    return model.population, max(model.graph.expected_edges(model.population), 1)


def _rings(model: Model) -> float:
    fastest = math.prod(_faster_clocks(model).values())
    return _graph_size(model)[0] * model.clock.expected_rings(model.horizon) * fastest


def _faster_clocks(model: Model) -> dict[str, float]:
    """The keys that make some agents ring more often, each with its largest factor."""
    factors = {
        "clock.relative_rates": max(model.clock.relative_rates or [1]),
        "leaders.relative_rate": model.leaders.relative_rate,
    }
    return {key: factor for key, factor in factors.items() if factor > 1}


def _series_bytes(model: Model) -> float:
    columns = 2 * model.game.strategies + len(model.game.q0) * (not model.game.state_is_payoff) + 8
    return 8.0 * (model.horizon // model.record_every + 2) * columns


def _snapshot_bytes(model: Model) -> float:
    each = 10 if model.graph.moves else 2
    return _graph_size(model)[0] * (each * model.snapshots + 9) + 4e4 if model.snapshots else 0


def _beyond(problem: str, key: str, limits: Limits, advice: str = "Ask for fewer") -> UserError:
    limit = f"limits.{key}={getattr(limits, key):.10g}"
    return UserError(f"{problem}, beyond {limit}. {advice}, or raise that limit.")
