"""Estimate what a sweep needs, and refuse it beyond the limits."""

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
    agents, edges = _graph_size(model)
    strategies = model.game.strategies
    total = _PYTHON_AND_LIBRARIES + agents * (60 + 8 * strategies) + 6 * _series_bytes(model)
    total += 3 * _snapshot_bytes(model) + 30 * agents * (model.clock.law != "exponential")
    total += 8 * agents * sum(rule.memory(strategies) for rule in model.agent_rules)
    if isinstance(model.graph, GraphFunction) and not model.uses_graph:
        total += edges * model.graph.bytes_per_edge
    total += 8 * model.horizon * strategies * (not model.game.band_shows_rest)  # Its tail is kept.
    total += 16 * model.estimator.memory(strategies) * model.estimator.shares_one_row
    if model.uses_graph:
        table = (
            16
            * agents
            * (strategies + model.estimator.communicates * model.estimator.memory(strategies) + 3)
        )
        basis = 16 * min(MOST_MODES * agents, MOST_BASIS_ENTRIES)
        total += edges * model.graph.bytes_per_edge + table + basis
        total += model.wiring.bytes_needed(min(agents, model.wiring.most_agents), edges)
    return total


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
        raise _beyond(problem, "rings", limits, "Lower clock.rate, agents or horizon")


def _check_memory(model: Model, limits: Limits) -> None:
    if (needed := memory_needed(model) / GB) > limits.memory_gb:
        if isinstance(model.graph, GraphFunction) and (remark := model.graph.remark(model.agents)):
            problem = f"The graph would need about {needed:.3g} GB of memory"
            raise _beyond(problem, "memory_gb", limits, remark)
        if 6 * _snapshot_bytes(model) > needed * GB:
            problem = f"snapshots={model.snapshots} would need about {needed:.3g} GB of memory"
            raise _beyond(problem, "memory_gb", limits)
        raise _beyond(
            f"agents={model.agents}, horizon={model.horizon} and record_every="
            f"{model.record_every} on this graph need about {needed:.3g} GB of memory",
            "memory_gb",
            limits,
            "Use fewer agents, a sparser graph (graph.mean_degree) or a larger record_every",
        )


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
    return _graph_size(model)[0] * model.clock.expected_rings(model.horizon)


def _series_bytes(model: Model) -> float:
    columns = 2 * model.game.strategies + len(model.game.q0) * (not model.game.state_is_payoff) + 8
    return 8.0 * (model.horizon // model.record_every + 2) * columns


def _snapshot_bytes(model: Model) -> float:
    each = 10 if model.graph.moves else 2
    return _graph_size(model)[0] * (each * model.snapshots + 9) + 4e4 if model.snapshots else 0


def _beyond(problem: str, key: str, limits: Limits, advice: str = "Ask for fewer") -> UserError:
    limit = f"limits.{key}={getattr(limits, key):.10g}"
    return UserError(f"{problem}, beyond {limit}. {advice}, or raise that limit.")
