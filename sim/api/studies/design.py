"""A network as its wiring leaves it."""

import re
from typing import Any, ClassVar, Unpack

import numpy as np

from sim.api.entry import Seeded, check_for_theory, model_from, say_notes
from sim.api.studies.base import Study
from sim.parts.clocks.constant import Constant
from sim.parts.graphs.given import GivenGraph
from sim.parts.network.design import as_networkx, before_and_after, listed
from sim.parts.network.network import draw_network, wire_network
from sim.plan.declaration import SWEEP, Variable
from sim.plan.model import Changes, Model
from sim.plan.networks import network_of
from sim.plan.plan import Plan
from sim.plan.traits import EVERY_TRAIT
from sim.plan.unused import idle_fields, on_unread
from sim.runtime.errors import ModelError
from sim.runtime.fingerprint.call import one_call

MOST_LINKS_WRITTEN = 2_000_000
MOST_AGENTS_DRAWN = 30_000
_NO_NODE = np.int32(-1)


class Design(Study):
    """The first seed's network before and after its wiring, wherever a sweep has a wiring."""

    key = "design"
    noun = "designed network"
    scope = SWEEP
    most_computed = 48
    most_stored = 12
    supports = EVERY_TRAIT  # No agent plays in it, so no trait bears on it.
    variables: ClassVar = {
        "design_places": Variable(("node", "axis"), "place in a drawing"),
        "design_is_leader": Variable(("node",), "whether the agent leads", fill=False),
        "design_lags_before": Variable(("node",), "lag as drawn"),
        "design_lags": Variable(("node",), "lag as wired"),
        "design_links_before": Variable(
            ("link_before", "end"), "a sample of the links as drawn", fill=_NO_NODE
        ),
        "design_links_after": Variable(
            ("link_after", "end"), "a sample of the links as wired", fill=_NO_NODE
        ),
        "design_links_added": Variable(
            ("link_added", "end"), "the links that the wiring adds", fill=_NO_NODE
        ),
    }

    def require(self, plan: Plan) -> None:
        if not plan.is_rewired:
            raise ModelError("No wiring changes the network.")

    def narrowed(self, plan: Plan) -> Plan:
        network = {"graph": plan.graph, "leaders": plan.leaders, "wiring": plan.fitted_wiring}
        return Plan(Model(**network, agents=plan.agents, clock=Constant()))

    def compute(self, plan: Plan, seed: int) -> dict[str, Any]:
        """Return the variables, and the whole list of links, which is written as GraphML."""
        wired = wire_network(plan.graph, plan.leaders, plan.wiring, plan.agents, seed)
        if wired.links.edges > MOST_LINKS_WRITTEN:
            size = f"{MOST_LINKS_WRITTEN:,} links"
            return {"notes": [f"Networks of over {size} are neither written nor drawn."]}
        whole = listed(wired)
        if plan.n_agents > MOST_AGENTS_DRAWN:
            return whole
        drawn = draw_network(plan.graph, plan.leaders, plan.agents, seed)
        shown = before_and_after(drawn, wired) | {
            name: whole[name] for name in ("is_leader", "lags")
        }
        return whole | {f"design_{name}": values for name, values in shown.items()}


@one_call()
def design_network(model: Model | None = None, *, seed: int = 0, **changes: Unpack[Changes]) -> Any:
    """Draw a seed's network, apply the model's wiring, and hand it over as a networkx graph.

    Parameters
    ----------
    model
        The set-up. Its `graph`, `leaders`, `wiring` and `agents` count, and its estimator's noise.
    seed
        Fixes the graph and the leaders.
    **changes
        Fields of `Model`, which override the model's.

    Returns
    -------
    networkx.DiGraph
        An edge a → b means that b hears a, and has a `weight`. A node has `is_leader`, and its
        `lag`: the mean number of ticks that news takes to reach it under consensus.

    Examples
    --------
    >>> network = popsweep.design_network(wiring=popsweep.Downhill(), agents=100)
    >>> len(network), sorted(network.nodes[0])
    (100, ['is_leader', 'lag'])
    """
    whole = Plan(model_from(model, changes))
    plan = Design().narrowed(whole)
    read = {"graph", "leaders", "wiring", "agents"}
    if whole.fitted_wiring != whole.wiring:
        read.add("estimator")
    idle = idle_fields(plan)
    unread = on_unread(whole, Design.noun, read)
    say_notes([*check_for_theory(plan), *idle.values(), *unread])
    network = None if plan.graph.moves else network_of(plan, Seeded(seed=seed).seed)
    if network is None:
        raise ModelError("design_network needs a graph that stands still, and this one moves.")
    return as_networkx(listed(network), _nodes_of(plan))


def _nodes_of(plan: Plan) -> list[Any]:
    """Return a networkx graph's own nodes, or else the names, as numbers if all of them are."""
    if isinstance(plan.graph, GivenGraph) and hasattr(plan.graph.source, "nodes"):
        own = {str(node): node for node in plan.graph.source.nodes}
        return [own[name] for name in plan.graph.names(plan.agents)]
    names = plan.graph.names(plan.agents)
    are_numbers = all(re.fullmatch("0|[1-9][0-9]*", name) for name in names)
    return [int(name) for name in names] if are_numbers else list(names)
