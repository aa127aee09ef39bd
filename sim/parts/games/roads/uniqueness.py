"""Find the links whose flow differs between the equilibria of a road network.

Every equilibrium has the same costs on the links, and so the same flow on each link whose cost
rises with its flow (Beckmann, McGuire and Winsten, 1956). Trips can still move between equally
cheap ways over links of constant time. A linear program finds out where.
"""

from typing import Any

import numpy as np

from sim.parts.games.resources import Curves
from sim.parts.games.roads.assignment import Assignment, Demand
from sim.runtime.compiler.arrays import Counts, Flags, Vector

_TIED = 1e-7
"""Costs count as equal within this part of a trip's."""
_NOTICEABLE = 1e-6
"""The least part of all trips by which a flow must be able to change."""


def links_left_open(
    demand: Demand, assignment: Assignment, curves: Curves, on_routes: Vector
) -> Flags:
    """Return whether each link has another flow in some other equilibrium.

    `on_routes` has the trips on each route in one equilibrium under the costs of `curves`.
    """
    is_open = np.zeros(len(demand.tails), bool)
    is_constant = curves.delay * curves.power == 0
    # Links out of a closed node start at a twin, as they do when routes are sought.
    tails = demand.tails + len(demand.names) * demand.is_closed[demand.tails]
    if not _has_a_cycle(tails[is_constant], demand.heads[is_constant]):
        return is_open
    moves = _Moves(demand, assignment, curves, on_routes, tails)
    in_doubt = is_constant & moves.is_usable
    if not _has_a_cycle(tails[in_doubt], demand.heads[in_doubt]):
        return is_open
    # A sum with random weights can be moved whenever any of its terms can.
    rng = np.random.default_rng(0)
    while in_doubt.any():
        weights = in_doubt * rng.uniform(1, 2, len(in_doubt))
        changes = np.abs([moves.furthest(weights), moves.furthest(-weights)]).max(axis=0)
        found = in_doubt & (changes > _NOTICEABLE)
        if not found.any():
            break
        is_open |= found
        in_doubt &= ~found
    return is_open


def _has_a_cycle(tails: Counts, heads: Counts) -> bool:
    """Return whether these links, in either direction, close a loop for flow to go round."""
    if not len(tails):
        return False
    import networkx

    return not networkx.is_forest(networkx.MultiGraph(list(zip(tails, heads, strict=True))))


class _Moves:
    """The changes in each origin's flows, as parts of all trips, that keep an equilibrium."""

    def __init__(
        self, demand: Demand, found: Assignment, curves: Curves, on_routes: Vector, tails: Counts
    ) -> None:
        from scipy.sparse import block_diag, csr_array, vstack

        count = len(tails)
        nodes = 2 * len(demand.names)
        incidence = found.routes.incidence(count)
        costs = curves.at(on_routes @ incidence)
        origin_of_route = demand.origins.repeat(found.counts)
        links = []
        least = []
        balances = []
        for origin in np.unique(demand.origins):
            flows = (on_routes * (origin_of_route == origin)) @ incidence / demand.trips.sum()
            source = int(origin + len(demand.names) * demand.is_closed[origin])
            own = np.flatnonzero(
                _on_cheapest_ways(tails, demand.heads, costs, source) | (flows > 0)
            )
            ends = np.r_[demand.heads[own], tails[own]]
            signs = np.repeat([1.0, -1.0], len(own))
            places = np.tile(np.arange(len(own)), 2)
            balances.append(csr_array((signs, (ends, places)), shape=(nodes, len(own))))
            links.append(own)
            least.append(-flows[own])
        self._links = np.concatenate(links)
        self._least = np.concatenate(least)
        places = np.arange(len(self._links))
        self._totals = csr_array(
            (np.ones(len(places)), (self._links, places)), (count, len(places))
        )
        rising = np.flatnonzero(curves.delay * curves.power > 0)
        self._unchanged: Any = vstack([block_diag(balances), self._totals[rising]])
        self.is_usable: Flags = np.bincount(self._links, minlength=count) > 0
        """Whether each link lies on a cheapest way from some origin."""

    def furthest(self, weights: Vector) -> Vector:
        """Return the change in each link's flow that makes their weighted sum least."""
        from scipy.optimize import linprog

        solved = linprog(
            weights[self._links],
            A_eq=self._unchanged,
            b_eq=np.zeros(self._unchanged.shape[0]),
            bounds=np.c_[self._least, np.ones(len(self._least))],
        )
        # Without an answer, no flow is known to be single.
        return self._totals @ solved.x if solved.success else np.ones(len(weights))


def _on_cheapest_ways(tails: Counts, heads: Counts, costs: Vector, source: int) -> Flags:
    """Return whether each link can be part of a cheapest route from this node."""
    import networkx

    links = list(zip(tails.tolist(), heads.tolist(), costs.tolist(), strict=True))
    graph = networkx.MultiDiGraph()
    graph.add_weighted_edges_from(links)
    to = networkx.single_source_dijkstra_path_length(graph, source)
    is_tight = np.array(
        [a in to and a != b and to[a] + cost <= to[b] * (1 + _TIED) for a, b, cost in links]
    )
    # A free link back to a node that every way here has passed would only close a loop.
    tight = networkx.DiGraph(zip(tails[is_tight].tolist(), heads[is_tight].tolist(), strict=True))
    dominator = networkx.immediate_dominators(tight, source)
    for link in np.flatnonzero(is_tight & (costs == 0)):
        node, head = links[link][:2]
        while node not in (source, head):
            node = dominator[node]
        is_tight[link] = node != head
    return is_tight
