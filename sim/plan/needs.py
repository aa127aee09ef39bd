"""What one run of a plan needs: its memory by cause, and the keys that speed up its clocks."""

import math

from sim.parts.games.hooks import readings_in
from sim.parts.graphs.function import GraphFunction
from sim.parts.network.krylov import MOST_BASIS_ENTRIES, MOST_MODES
from sim.plan.plan import Plan

OVERESTIMATE = 2.0
"""The most by which these estimates are taken to be too high."""
_BYTES_AN_AGENT = 60
_BYTES_IN_THE_QUEUE = 30
"""For its strategy, pace and the like while a run is set up, and for its place in the queue."""
_BYTES_FOR_ABSENCES = 60
_BYTES_A_WORKING_LINK = 12


def memory_by_cause(plan: Plan) -> dict[str, float]:
    """Return the bytes that the agents may need, by the words for what takes them."""
    agents, edges = graph_size(plan)
    causes = memory_on_every_path(plan)
    # Thinning has room for each agent in a bucket for each strategy.
    causes[f"agents={plan.agents}"] += 8 * agents * int(plan.game.populations.sizes.max())
    if plan.estimator.communicates:
        causes |= _memory_of_messages(plan, agents, edges)
    return causes


def memory_on_every_path(plan: Plan) -> dict[str, float]:
    """Return the part of that which no sampler and no path of an estimator can spare."""
    (agents, edges) = graph_size(plan)
    strategies = plan.game.strategies
    readings = readings_in(plan.game)
    estimator = plan.estimator
    everyone = f"agents={plan.agents}"
    each_agent = _BYTES_AN_AGENT
    if plan.clock.law != "exponential":
        each_agent += _BYTES_IN_THE_QUEUE
    remembered = sum({rule.memory(strategies) for rule in plan.agent_rules})
    timing = plan.clock.memory_in(plan.game)
    rows = agents if estimator.communicates else int(estimator.shares_one_row)
    own_keys = [f"estimator.{key}={value}" for key, value in estimator if key == "delay"]
    causes = {
        everyone: agents * each_agent,
        f"The rule's `memory` of {remembered:,} numbers for each agent": 8 * agents * remembered,
        f"The clock's `memory` of {timing:,} numbers for each agent": 8 * agents * timing,
        own_keys[0] if own_keys else "The estimator's `memory`": (
            16 * rows * estimator.memory(readings)
        ),
    }
    causes[everyone] += agents * _BYTES_FOR_ABSENCES * plan.has_absences
    if plan.uses_graph or isinstance(plan.graph, GraphFunction):
        causes |= memory_of_the_graph(plan)
    if plan.uses_graph:
        causes[everyone] += 16 * (agents * 3 + rows * readings)
        causes[everyone] += 16 * min(MOST_MODES * agents, MOST_BASIS_ENTRIES)
        wired = min(agents, plan.wiring.most_agents)
        causes[f"{plan.wiring.name} with {everyone}"] = plan.wiring.bytes_needed(wired, edges)
    return causes


def memory_of_the_record(plan: Plan, copies: float) -> dict[str, float]:
    """Return the same for so many copies of the recorded series, and for the snapshots."""
    series = f"horizon={plan.horizon} with record_every={plan.record_every}"
    return {
        series: copies * series_bytes(plan),
        f"snapshots={plan.snapshots}": 3 * snapshot_bytes(plan),
    }


def memory_of_the_graph(plan: Plan) -> dict[str, float]:
    """Return the same for drawing the graph alone."""
    edges = graph_size(plan)[1]
    links = f"about {edges:.2g} links (see graph.mean_degree)"
    cause = f"agents={plan.agents} on this graph, with {links},"
    return {cause: edges * plan.graph.bytes_per_edge}


def _memory_of_messages(plan: Plan, agents: float, edges: float) -> dict[str, float]:
    """For messages under way, for the links that work, and for what each link last carried."""
    (least, most, threshold, _) = plan.estimator.messaging
    estimator = plan.estimator
    if estimator.messaging.is_plain and not plan.faults.crashes:
        return {}
    readings = readings_in(plan.game)
    row = 8 * (readings + estimator.memory(readings) + 3)
    copies = 3 if estimator.is_users else 1
    can_miss = plan.faults.crashes or getattr(estimator, "link_failure", 0) > 0
    has_mailboxes = can_miss and threshold is not None
    blocks = most + 1 if has_mailboxes else least + 1 + 1.25 * copies * (most - least + 4)
    return {
        estimator.messaging.latency_in_words: agents * row * blocks,
        "estimator.threshold, where a listener can miss a message,": (
            edges * row * copies * has_mailboxes
        ),
        "The links that carry messages": _BYTES_A_WORKING_LINK * edges,
    }


def graph_size(plan: Plan) -> tuple[float, float]:
    """Return the number of agents, and roughly that of the links."""
    # A graph function is sized by calling it, which is the very thing that may not fit.
    if isinstance(plan.graph, GraphFunction):
        return plan.graph.forecast(plan.agents)
    return plan.n_agents, max(plan.graph.expected_edges(plan.n_agents), 1)


def faster_clocks(plan: Plan) -> dict[str, float]:
    """The keys that make some agents ring more often, each with its largest factor."""
    factors = {
        "clock.relative_rates": max(plan.clock.relative_rates or [1]),
        "leaders.relative_rate": plan.leaders.relative_rate,
    }
    kinds = plan.model.kinds
    if kinds:
        name = max(kinds, key=lambda name: kinds[name].relative_rate)
        factors[f"kinds.{name}.relative_rate"] = kinds[name].relative_rate
    return {key: factor for key, factor in factors.items() if factor > 1}


def most_rings(plan: Plan, each: float) -> float:
    """Return the most rings of all the agents, while a clock at the plain rate has `each`."""
    return graph_size(plan)[0] * each * math.prod(faster_clocks(plan).values())


def series_bytes(plan: Plan) -> float:
    """Return the size of one run's recorded samples."""
    columns = (2 + len(plan.kinds)) * plan.game.strategies + 9
    columns += len(plan.game.q0) * (not plan.game.state_is_payoff)
    return 8.0 * (plan.horizon // plan.record_every + 2) * columns


def snapshot_bytes(plan: Plan) -> float:
    """Return the size of one run's snapshots."""
    if not plan.snapshots:
        return 0
    each = (10 if plan.graph.moves else 2) + 8 * (
        plan.rule_memory + plan.clock.memory_in(plan.game)
    )
    return graph_size(plan)[0] * (each * plan.snapshots + 9) + 4e4
