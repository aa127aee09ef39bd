"""Estimate what a sweep needs, and refuse it beyond the limits."""

import math
from collections.abc import Sequence

from pipeline.config.settings import Limits
from pipeline.errors import UserError
from sim.estimators.base import Instant
from sim.games.roads.game import readings_in
from sim.graphs.contacts import Contacts
from sim.graphs.function import GraphFunction
from sim.network.krylov import MOST_BASIS_ENTRIES, MOST_MODES
from sim.plan import Plan

GB = 1e9
_PYTHON_AND_LIBRARIES = 0.3 * GB
_RUN_FILE_OVERHEAD = 8192
_BYTES_AN_AGENT, _BYTES_IN_THE_QUEUE = 60, 30
"""For its strategy, pace and the like while a run is set up, and for its place in the queue."""
_BYTES_ON_THE_ROSTER, _BYTES_A_WORKING_LINK = 60, 12


def memory_needed(plan: Plan) -> float:
    """Bytes at one worker's peak, erring high."""
    return _PYTHON_AND_LIBRARIES + sum(_memory_by_cause(plan).values())


def _memory_by_cause(plan: Plan) -> dict[str, float]:
    """Bytes, by the words for what takes them."""
    (agents, edges), strategies = _graph_size(plan), plan.game.strategies
    readings = readings_in(plan.game)
    estimator, everyone = plan.estimator, f"agents={plan.agents}"
    each_agent = _BYTES_AN_AGENT + 8 * int(plan.game.populations.sizes.max())
    if plan.clock.law != "exponential":
        each_agent += _BYTES_IN_THE_QUEUE
    has_trail = plan.seeks_equilibria and not plan.game.band_shows_rest
    tail = 8 * plan.horizon * strategies * has_trail
    remembered = sum({rule.memory(strategies) for rule in plan.agent_rules})
    timing = plan.clock.memory_in(plan.game)
    rows = agents if estimator.communicates else int(estimator.shares_one_row)
    own_keys = [f"estimator.{key}={value}" for key, value in estimator if key == "delay"]
    causes = {
        everyone: agents * each_agent,
        f"horizon={plan.horizon} with record_every={plan.record_every}": (
            6 * _series_bytes(plan) + tail
        ),
        f"snapshots={plan.snapshots}": 3 * _snapshot_bytes(plan),
        f"The rule's `memory` of {remembered:,} numbers for each agent": 8 * agents * remembered,
        f"The clock's `memory` of {timing:,} numbers for each agent": 8 * agents * timing,
        own_keys[0] if own_keys else "The estimator's `memory`": (
            16 * rows * estimator.memory(readings)
        ),
    }
    causes[everyone] += agents * _BYTES_ON_THE_ROSTER * plan.has_absences
    if estimator.communicates:
        causes |= _memory_of_the_post(plan, agents, edges)
    if plan.uses_graph or isinstance(plan.graph, GraphFunction):
        graph = f"{everyone} on this graph, with about {edges:.2g} links (see graph.mean_degree),"
        causes[graph] = edges * plan.graph.bytes_per_edge
    if plan.uses_graph:
        causes[everyone] += 16 * (agents * 3 + rows * readings)
        causes[everyone] += 16 * min(MOST_MODES * agents, MOST_BASIS_ENTRIES)
        wired = min(agents, plan.wiring.most_agents)
        causes[f"{plan.wiring.name} with {everyone}"] = plan.wiring.bytes_needed(wired, edges)
    return causes


def _memory_of_the_post(plan: Plan, agents: float, edges: float) -> dict[str, float]:
    """For messages under way, for the links that work, and for what each link last carried."""
    (least, most, threshold, _), estimator = plan.estimator.messaging, plan.estimator
    if estimator.messaging.is_plain and not plan.faults.crashes:
        return {}
    row = 8 * ((readings := readings_in(plan.game)) + estimator.memory(readings) + 3)
    copies = 3 if estimator.is_users else 1
    can_miss = plan.faults.crashes or getattr(estimator, "link_failure", 0) > 0
    latency = most if least == most else [least, most]
    return {
        f"estimator.latency={latency}": agents * row * (most + 1 + copies * (most - least + 1)),
        "estimator.threshold, where a listener can miss a message,": (
            edges * row * copies * (can_miss and threshold is not None)
        ),
        "The links that carry messages": _BYTES_A_WORKING_LINK * edges,
    }


def seconds_needed(plan: Plan) -> float:
    """The time of one run, to within a factor of ten or so. The constants are nanoseconds."""
    (agents, edges), strategies = _graph_size(plan), plan.game.strategies
    setting_up, each_tick = 1e7 + 100 * agents, 200.0 * strategies
    if plan.uses_graph:
        setting_up += edges * (2000 if plan.graph.bytes_per_edge > 100 else 200)
    if plan.uses_graph and plan.graph.moves:
        each_tick += 50 * agents + 8 * edges * (not isinstance(plan.graph, Contacts))
    elif plan.estimator.communicates and (
        plan.faults.alters_messages or not plan.estimator.reducible
    ):
        each_tick += (5 * agents + 0.3 * edges) * readings_in(plan.game)
    elif plan.estimator.communicates:
        each_tick += min(0.3 * edges, 1000 + 0.3 * agents * agents / edges) * readings_in(plan.game)
    is_bounded = plan.estimator.communicates or plan.game.state_is_payoff
    is_bounded &= not isinstance(plan.estimator, Instant) and plan.clock.law == "exponential"
    is_bounded &= not plan.clock.heeds
    is_thinned = is_bounded and all(rule.monotone for rule in plan.all_rules)
    each_ring = (2 if is_thinned else 30) * plan.game.populations.sizes.max()
    return 1e-9 * (setting_up + plan.horizon * each_tick + _rings(plan) * each_ring)


def disk_needed(plans: Sequence[Plan], seeds: int) -> float:
    """Bytes for the runs and for their copy in results.zarr, before compression."""
    sizes = (_series_bytes(plan) + _snapshot_bytes(plan) for plan in plans)
    return seeds * sum(2 * size + _RUN_FILE_OVERHEAD for size in sizes)


def check_count(cells: int, seeds: int, limits: Limits) -> None:
    """Refuse a grid of too many cells or runs."""
    if cells > limits.cells:
        raise _beyond(f"The grid has at least {cells} cells", "cells", limits)
    if cells * seeds > limits.runs:
        raise _beyond(f"{cells} cells with seeds={seeds} make {cells * seeds} runs", "runs", limits)


def check_run(plan: Plan, limits: Limits) -> None:
    """Refuse a run that is too long, needs too much memory or has too many rings."""
    if plan.horizon > limits.ticks:
        raise _beyond(f"horizon={plan.horizon} is very long", "ticks", limits, "Shorten it")
    _check_memory(plan, limits)
    if (rings := _rings(plan)) > limits.rings:
        problem = f"At this clock's rate, one run has about {rings:.2g} rings"
        keys = ["clock.rate", *_faster_clocks(plan), "agents"]
        raise _beyond(problem, "rings", limits, f"Lower {', '.join(keys)} or horizon")


def _check_memory(plan: Plan, limits: Limits) -> None:
    if (needed := memory_needed(plan) / GB) > limits.memory_gb:
        if isinstance(plan.graph, GraphFunction) and (remark := plan.graph.remark(plan.agents)):
            problem = f"The graph would need about {needed:.3g} GB of memory"
            raise _beyond(problem, "memory_gb", limits, remark)
        causes = _memory_by_cause(plan)
        problem = (
            f"{max(causes, key=causes.__getitem__)} would need about {needed:.3g} GB of memory"
        )
        raise _beyond(problem, "memory_gb", limits, "Ask for less")


def check_study_rings(noun: str, rings: float, limits: Limits) -> None:
    """Refuse a study that simulates too many rings for one answer."""
    if rings > limits.rings:
        problem = f"Sampling the {noun} takes about {rings:.2g} rings"
        raise _beyond(problem, "rings", limits, "Lower agents")


def check_study_memory(noun: str, size: float, limits: Limits) -> None:
    """Refuse a study that needs too many bytes for one answer."""
    if (needed := size / GB) > limits.memory_gb:
        problem = f"The {noun} would need about {needed:.3g} GB of memory"
        raise _beyond(problem, "memory_gb", limits, "Shorten travel")


def check_study_disk(noun: str, size: float, limits: Limits) -> None:
    """Refuse a study whose answers, of `size` bytes in all, would not fit with their copies."""
    if (needed := 2 * size / GB) > limits.disk_gb:
        problem = f"The {noun} of each cell needs about {needed:.3g} GB of disk in all"
        raise _beyond(problem, "disk_gb", limits, "Lower agents")


def check_disk(plans: Sequence[Plan], seeds: int, limits: Limits) -> None:
    """Refuse a sweep whose runs would not fit on the disk."""
    if (needed := disk_needed(plans, seeds) / GB) > limits.disk_gb:
        problem = f"{len(plans)} cells with seeds={seeds} need about {needed:.3g} GB of disk"
        fewer = "seeds or snapshots," if any(plan.snapshots for plan in plans) else "seeds"
        raise _beyond(problem, "disk_gb", limits, f"Use fewer {fewer} or a larger record_every")


def _graph_size(plan: Plan) -> tuple[float, float]:
    # A graph function is sized by calling it, which is the very thing that may not fit.
    if isinstance(plan.graph, GraphFunction):
        return plan.graph.forecast(plan.agents)
    return plan.population, max(plan.graph.expected_edges(plan.population), 1)


def _rings(plan: Plan) -> float:
    fastest = math.prod(_faster_clocks(plan).values())
    return _graph_size(plan)[0] * plan.clock.expected_rings(plan.horizon) * fastest


def _faster_clocks(plan: Plan) -> dict[str, float]:
    """The keys that make some agents ring more often, each with its largest factor."""
    factors = {
        "clock.relative_rates": max(plan.clock.relative_rates or [1]),
        "leaders.relative_rate": plan.leaders.relative_rate,
    }
    if kinds := plan.model.kinds:
        name = max(kinds, key=lambda name: kinds[name].relative_rate)
        factors[f"kinds.{name}.relative_rate"] = kinds[name].relative_rate
    return {key: factor for key, factor in factors.items() if factor > 1}


def _series_bytes(plan: Plan) -> float:
    columns = (2 + len(plan.kinds)) * plan.game.strategies + 9
    columns += len(plan.game.q0) * (not plan.game.state_is_payoff)
    return 8.0 * (plan.horizon // plan.record_every + 2) * columns


def _snapshot_bytes(plan: Plan) -> float:
    if not plan.snapshots:
        return 0
    each = (10 if plan.graph.moves else 2) + 8 * (
        plan.rule_memory + plan.clock.memory_in(plan.game)
    )
    return _graph_size(plan)[0] * (each * plan.snapshots + 9) + 4e4


def _beyond(problem: str, key: str, limits: Limits, advice: str = "Ask for fewer") -> UserError:
    limit = f"limits.{key}={getattr(limits, key):.10g}"
    return UserError(f"{problem}, beyond {limit}. {advice}, or raise that limit.")
