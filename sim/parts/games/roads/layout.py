"""What follows from a road network and its trips, worked out once in a process."""

from collections import Counter
from collections.abc import Container, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from sim.parts.games.resources import Curves
from sim.parts.games.roads.assignment import Demand, assign
from sim.parts.games.roads.uniqueness import links_left_open
from sim.parts.games.roads.zones import ZoneRows, joined_to_nodes
from sim.runtime.compiler.arrays import Flags, Table, Vector
from sim.runtime.errors import ModelError
from sim.runtime.locking import cached_property

LinkRows = tuple[tuple[str, str, float, float, float, float], ...]
TripRows = tuple[tuple[str, str, float], ...]
NodeRows = tuple[tuple[str, float, float], ...]
_TIED = 1e-7


class Layout:
    """The routes of a network, its equilibrium and its optimum. Flows are in trips."""

    def __init__(self, demand: Demand, pairs: Sequence[tuple[str, str]]) -> None:
        self.demand = demand
        self.assignment = assign(demand)
        self.pair_names = tuple(f"{origin} → {destination}" for origin, destination in pairs)
        self._open_links: dict[bool, Flags] = {}
        self.routes = self.assignment.routes
        self.total = float(demand.trips.sum())
        self.incidence = self.routes.incidence(len(demand.tails))

    @cached_property
    def first_shares(self) -> tuple[tuple[float, ...], ...]:
        """Return shares that put all of each pair on the route that is quickest on empty roads."""
        pairs = zip(self.demand.trips / self.total, self.assignment.counts, strict=True)
        return tuple((float(mass), *[0.0] * (count - 1)) for mass, count in pairs)

    @cached_property
    def route_names(self) -> tuple[str, ...]:
        """Name the routes by their nodes. Those that differ only in parallel links are numbered."""
        demand = self.demand
        seen = Counter[str]()
        found = []
        for start, stop in pairwise(self.routes.first):
            links = self.routes.links[start:stop]
            name = "–".join(demand.names[n] for n in [demand.tails[links[0]], *demand.heads[links]])
            seen[name] += 1
            found.append(f"{name} ({seen[name]})" if seen[name] > 1 else name)
        return tuple(found)

    def total_time(self, flows: Table | Vector) -> Vector:
        """Return the time of all trips together, without tolls, for each row of links' flows."""
        return (flows * self.demand.curves.at(flows)).sum(axis=-1)

    def at_rest(self, is_marginal: bool) -> Vector:
        """Return the trips on each route at equilibrium, under fixed and any marginal tolls."""
        return self.assignment.with_tolls[is_marginal]

    def open_links(self, is_marginal: bool) -> Flags:
        """Return whether each link's flow differs between such equilibria."""
        if is_marginal not in self._open_links:
            costs = self.demand.costs(is_marginal)
            found = links_left_open(self.demand, self.assignment, costs, self.at_rest(is_marginal))
            self._open_links[is_marginal] = found
        return self._open_links[is_marginal]

    def is_unique(self, curves: Curves, on_routes: Vector) -> bool:
        """Return whether no other trips on the cheapest routes give the same flows on the links."""
        costs = self.incidence @ curves.at(on_routes @ self.incidence)
        counts = self.assignment.counts
        starts = counts.cumsum() - counts
        pairs = np.arange(len(counts)).repeat(counts)
        tied = np.flatnonzero(costs <= np.minimum.reduceat(costs, starts)[pairs] * (1 + _TIED))
        has_peer = pairs[tied[1:]] == pairs[tied[:-1]]
        moves = int(has_peer.sum())
        if not 0 < moves <= min(len(curves.free), 500):
            return not moves
        changes = self.incidence[tied[1:][has_peer]] - self.incidence[tied[:-1][has_peer]]
        is_felt = curves.delay * curves.power > 0
        return bool(is_felt.any() and np.linalg.matrix_rank(changes.toarray()[:, is_felt]) == moves)


@lru_cache(maxsize=16)
def layout_of(
    links: LinkRows,
    trips: TripRows,
    first_thru_node: int | None,
    scale: float,
    zones: ZoneRows = (),
    tolls: tuple[float, ...] = (),
) -> Layout:
    """Return the layout. `scale` multiplies the trips, and `tolls` are times, one for each link."""
    names = list(dict.fromkeys(name for link in links for name in link[:2]))
    pairs = [(origin, destination) for origin, destination, _ in trips]
    counts = scale * np.array([row[2] for row in trips])
    if first_thru_node and not all(map(str.isdecimal, names)):
        raise ModelError("game.first_thru_node needs nodes that are named by whole numbers.")
    is_closed = [bool(first_thru_node and int(name) < first_thru_node) for name in names]
    node_of = {name: name for name in names}
    if zones:
        used = dict.fromkeys(zone for pair in pairs for zone in pair)
        node_of, connectors = joined_to_nodes(zones, used, set(names), float(counts.sum()))
        links += connectors
        names = list(dict.fromkeys([*names, *node_of.values()]))
        is_closed += [True] * (len(names) - len(is_closed))  # A zone is no short cut.
    _require_distinct_and_linked(pairs, node_of)

    number = {name: place for place, name in enumerate(names)}
    tails, heads = np.array([[number[link[0]], number[link[1]]] for link in links]).T.copy()
    ends = [[number[node_of[end]] for end in pair] for pair in pairs]
    origins, destinations = np.array(ends).T.copy()
    capacity, free, b, power = np.array([link[2:] for link in links], float).T.copy()
    curves = Curves(free, free * b, capacity, power)
    fixed = np.r_[tolls, np.zeros(len(links) - len(tolls))]
    demand = Demand(
        names, np.array(is_closed), tails, heads, curves, origins, destinations, counts, fixed
    )
    with np.errstate(over="ignore", invalid="ignore"):
        return Layout(demand, pairs)


def _require_distinct_and_linked(pairs: Sequence[tuple[str, str]], linked: Container[str]) -> None:
    for (origin, destination), count in Counter(pairs).items():
        if count > 1:
            raise ModelError(f"game.trips has the pair {origin} → {destination} {count} times.")
        for end in origin, destination:
            if end not in linked:
                raise ModelError(
                    f"game.trips has trips from {origin} to {destination}, and no route: no link "
                    f"of game.network touches {end}."
                )
