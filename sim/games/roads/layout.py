"""What follows from a road network and its trips, worked out once in a process."""

from collections import Counter
from functools import lru_cache
from itertools import pairwise

import numpy as np

from sim.compiler.arrays import Flags, Table, Vector
from sim.errors import ModelError
from sim.games.roads.assignment import Demand, assign
from sim.games.roads.links import Curves
from sim.games.roads.uniqueness import links_left_open
from sim.turns import cached_property

LinkRows = tuple[tuple[str, str, float, float, float, float], ...]
TripRows = tuple[tuple[str, str, float], ...]
NodeRows = tuple[tuple[str, float, float], ...]
_TIED = 1e-7


class Layout:
    """The routes of a network, its equilibrium and its optimum. Flows are in trips."""

    def __init__(self, demand: Demand) -> None:
        self.demand, self.assignment = demand, assign(demand)
        self.routes, self.total = self.assignment.routes, float(demand.trips.sum())
        self.incidence = self.routes.incidence(len(demand.tails))

    @cached_property
    def first_shares(self) -> tuple[tuple[float, ...], ...]:
        """For each pair: everyone on the route that is quickest on empty roads."""
        pairs = zip(self.demand.trips / self.total, self.assignment.counts, strict=True)
        return tuple((float(mass), *[0.0] * (count - 1)) for mass, count in pairs)

    @cached_property
    def pair_names(self) -> tuple[str, ...]:
        names, pairs = (
            self.demand.names,
            zip(self.demand.origins, self.demand.destinations, strict=True),
        )
        return tuple(f"{names[origin]} → {names[destination]}" for origin, destination in pairs)

    @cached_property
    def route_names(self) -> tuple[str, ...]:
        """By their nodes. Those that differ only in parallel links are numbered."""
        demand, seen, found = self.demand, Counter[str](), []
        for start, stop in pairwise(self.routes.first):
            links = self.routes.links[start:stop]
            name = "–".join(demand.names[n] for n in [demand.tails[links[0]], *demand.heads[links]])
            seen[name] += 1
            found.append(f"{name} ({seen[name]})" if seen[name] > 1 else name)
        return tuple(found)

    def total_time(self, flows: Table | Vector) -> Vector:
        """The time of all trips together, without tolls, for each row of links' flows."""
        return (flows * self.demand.curves.at(flows)).sum(axis=-1)

    @cached_property
    def open_at_equilibrium(self) -> Flags:
        """Whether each link's flow differs between the user equilibria."""
        found = self.assignment
        return links_left_open(self.demand, found, self.demand.curves, found.at_equilibrium)

    @cached_property
    def open_at_optimum(self) -> Flags:
        """The same for the system optima."""
        found, tolled = self.assignment, self.demand.curves.with_marginal_tolls()
        return links_left_open(self.demand, found, tolled, found.at_optimum)

    def is_unique(self, curves: Curves, on_routes: Vector) -> bool:
        """Whether no other trips on the cheapest routes give the same flows on the links."""
        costs, counts = (
            self.incidence @ curves.at(on_routes @ self.incidence),
            self.assignment.counts,
        )
        starts, pairs = counts.cumsum() - counts, np.arange(len(counts)).repeat(counts)
        tied = np.flatnonzero(costs <= np.minimum.reduceat(costs, starts)[pairs] * (1 + _TIED))
        has_peer = pairs[tied[1:]] == pairs[tied[:-1]]
        if not 0 < (moves := int(has_peer.sum())) <= min(len(curves.free), 500):
            return not moves
        changes = self.incidence[tied[1:][has_peer]] - self.incidence[tied[:-1][has_peer]]
        is_felt = curves.delay * curves.power > 0
        return bool(is_felt.any() and np.linalg.matrix_rank(changes.toarray()[:, is_felt]) == moves)


@lru_cache(maxsize=16)
def layout_of(
    links: LinkRows, trips: TripRows, first_thru_node: int | None, scale: float
) -> Layout:
    """`scale` multiplies the trips."""
    names = list(dict.fromkeys(name for link in links for name in link[:2]))
    number = {name: place for place, name in enumerate(names)}
    for pair, count in Counter(row[:2] for row in trips).items():
        if count > 1:
            raise ModelError(f"game.trips has the pair {pair[0]} → {pair[1]} {count} times.")
        for name in (name for name in pair if name not in number):
            raise ModelError(
                f"game.trips has trips from {pair[0]} to {pair[1]}, and no route: no link of "
                f"game.network touches {name}."
            )
    if first_thru_node and not all(map(str.isdecimal, names)):
        raise ModelError("game.first_thru_node needs nodes that are named by whole numbers.")
    is_closed = np.array([bool(first_thru_node and int(name) < first_thru_node) for name in names])
    tails, heads, origins, destinations = (
        np.array([number[str(row[end])] for row in rows])
        for rows in (links, trips)
        for end in (0, 1)
    )
    capacity, free, b, power = np.array([link[2:] for link in links], float).T.copy()
    counts = scale * np.array([row[2] for row in trips])
    curves = Curves(free, free * b, capacity, power)
    with np.errstate(over="ignore", invalid="ignore"):
        return Layout(Demand(names, is_closed, tails, heads, curves, origins, destinations, counts))
