"""Estimate what a sweep needs, and refuse it beyond the limits."""

from collections.abc import Sequence

from pipeline.config.settings import Limits
from pipeline.errors import UserError
from sim.graphs.function import GraphFunction
from sim.model import Model
from sim.network.krylov import MOST_BASIS_ENTRIES, MOST_MODES

GB = 1e9
_PYTHON_AND_LIBRARIES = 0.3 * GB
_RUN_FILE_OVERHEAD = 8192


def memory_needed(model: Model) -> float:
    """Bytes at one worker's peak, erring high."""
    # A graph function is sized by calling it, which is the very thing that may not fit.
    sized_by_call = isinstance(model.graph, GraphFunction)
    agents = model.agents if sized_by_call else model.population
    strategies = model.game.strategies
    total = _PYTHON_AND_LIBRARIES + agents * (60 + 8 * strategies) + 6 * _series_bytes(model)
    if model.uses_graph:
        edges = 20 * agents if sized_by_call else model.graph.expected_edges(agents)
        table = 16 * agents * (strategies + model.estimator.memory(strategies) + 3)
        basis = 16 * min(MOST_MODES * agents, MOST_BASIS_ENTRIES)
        total += edges * model.graph.bytes_per_edge + table + basis
    return total


def disk_needed(models: Sequence[Model], seeds: int) -> float:
    """Bytes for the runs and for their copy in results.zarr, before compression."""
    return seeds * sum(2 * _series_bytes(model) + _RUN_FILE_OVERHEAD for model in models)


def check_count(cells: int, seeds: int, limits: Limits) -> None:
    if cells > limits.cells:
        raise _beyond(f"The grid has at least {cells} cells", "cells", limits)
    if cells * seeds > limits.runs:
        raise _beyond(f"{cells} cells with seeds={seeds} make {cells * seeds} runs", "runs", limits)


def check_memory(model: Model, limits: Limits) -> None:
    if (needed := memory_needed(model) / GB) > limits.memory_gb:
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
        raise _beyond(problem, "disk_gb", limits, "Use fewer seeds or a larger record_every")


def _series_bytes(model: Model) -> float:
    return 8.0 * (model.horizon // model.record_every + 2) * (2 * model.game.strategies + 6)


def _beyond(problem: str, key: str, limits: Limits, advice: str = "Ask for fewer") -> UserError:
    limit = f"limits.{key}={getattr(limits, key):.10g}"
    return UserError(f"{problem}, beyond {limit}. {advice}, or raise that limit.")
