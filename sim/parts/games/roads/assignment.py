"""Find the user equilibrium and the system optimum, and the routes that they use.

The method is gradient projection (Jayakrishnan, Tsai, Prashker and Rajadhyaksha, 1994). Each round
adds every pair's cheapest route, and then moves trips onto the cheapest known by Newton's steps.

References
----------
R. Jayakrishnan, W. K. Tsai, J. N. Prashker and S. Rajadhyaksha (1994). A faster path-based
algorithm for traffic assignment. Transportation Research Record 1443, 75–83.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from sim.parts.games.resources import Curves, Routes, along, cost_of, raised
from sim.runtime.compiler.arrays import Counts, Flags, Vector
from sim.runtime.compiler.helpers import helper
from sim.runtime.compiler.jit import compiled_in_place
from sim.runtime.errors import ModelError
from sim.runtime.progress import progress

REQUIRED_GAP = 1e-6
MOST_ROUTES = 30_000
_AIM = 1e-11
_ROUNDS_FOR_AIM = 60
_MOST_ROUNDS = 1000
_SWEEPS = 25
"""A far smaller gap is tried for first, since a small disturbance must not drown in it."""
_TRACE = 1e-9
"""A route that carries less than this part of its pair's trips is not in use."""
Route = tuple[int, ...]


class Demand(NamedTuple):
    """Links and trips between nodes, which are numbered from 0."""

    names: list[str]
    is_closed: Flags
    """A node is closed if no route may pass through it."""
    tails: Counts
    heads: Counts
    curves: Curves
    origins: Counts
    destinations: Counts
    trips: Vector
    tolls: Vector
    """Each link's fixed toll, as a time."""

    def costs(self, is_marginal: bool) -> Curves:
        """Return the links' times with their fixed tolls, and with marginal tolls if asked."""
        curves = self.curves.with_marginal_tolls() if is_marginal else self.curves
        return curves._replace(free=curves.free + self.tolls)


class Assignment(NamedTuple):
    """The routes, pair after pair, with each pair's quickest on empty roads first."""

    routes: Routes
    counts: Counts
    """How many routes each pair has."""
    at_equilibrium: Vector
    at_optimum: Vector
    """The trips on each route."""
    with_tolls: tuple[Vector, Vector]
    """The trips on each route under the fixed tolls, without marginal tolls and with them."""
    gap: float
    """The largest of their relative gaps."""


def assign(demand: Demand) -> Assignment:
    """Raise ModelError if a trip has no route."""
    curves = demand.curves
    finder = _Finder(demand)
    finder.search(curves.at(np.zeros(len(curves.free))))
    cut_off = np.flatnonzero(np.isinf(finder.costs))
    if len(cut_off):
        origin = demand.names[demand.origins[cut_off[0]]]
        destination = demand.names[demand.destinations[cut_off[0]]]
        is_limited = any(demand.is_closed & np.char.isdecimal(demand.names))
        rule = " that passes through no zone below game.first_thru_node" if is_limited else ""
        raise ModelError(
            f"game.trips has trips from {origin} to {destination}, and no route{rule}."
        )
    quickest = [{finder.route(pair): trips} for pair, trips in enumerate(demand.trips.tolist())]
    selfish, gap = _solve(finder, curves, quickest, "user equilibrium")
    best, other_gap = _solve(finder, curves.with_marginal_tolls(), selfish, "system optimum")
    solutions = [selfish, best]
    gaps = [gap, other_gap]
    if demand.tolls.any():
        for is_marginal, start in (False, selfish), (True, best):
            tolled, gap = _solve(
                finder, demand.costs(is_marginal), start, "equilibrium under tolls"
            )
            solutions.append(tolled)
            gaps.append(gap)
    kept = [list(dict.fromkeys(chain(*own))) for own in zip(quickest, *solutions, strict=True)]
    flows = [
        np.array(
            [one.get(route, 0.0) for own, one in zip(kept, loads, strict=True) for route in own]
        )
        for loads in solutions
    ]
    routes = _as_routes(list(chain(*kept)))
    counts = np.array(list(map(len, kept)))
    return Assignment(routes, counts, flows[0], flows[1], (flows[-2], flows[-1]), max(gaps))


class _Finder:
    """The cheapest routes. Links out of a closed node start at a twin, which only origins use."""

    def __init__(self, demand: Demand) -> None:
        nodes = len(demand.names)
        self._demand = demand
        self._tails = demand.tails + nodes * demand.is_closed[demand.tails]
        origins = demand.origins + nodes * demand.is_closed[demand.origins]
        self._sources, self._rows = np.unique(origins, return_inverse=True)

    def search(self, costs: Vector) -> None:
        """Find each pair's cheapest cost, at these costs of the links."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        demand = self._demand
        size = 2 * len(self._demand.names)
        by_cost = np.argsort(costs, kind="stable")  # Of parallel links, the cheapest counts.
        _, firsts = np.unique((self._tails * size + demand.heads)[by_cost], return_index=True)
        links = by_cost[firsts]
        ends = self._tails[links].astype(np.int32), demand.heads[links].astype(np.int32)
        graph = csr_array((costs[links], ends), shape=(size, size))
        found, self._before = dijkstra(graph, indices=self._sources, return_predecessors=True)
        self._link_between = dict(
            zip(zip(*map(list, ends), strict=True), links.tolist(), strict=True)
        )
        self.costs: Vector = found[self._rows, demand.destinations]

    def route(self, pair: int) -> Route:
        """Return the links of the pair's cheapest route, as of the last search."""
        before = self._before[self._rows[pair]]
        node = self._demand.destinations[pair]
        links = []
        while before[node] >= 0:
            links.append(self._link_between[before[node], node])
            node = before[node]
        return tuple(reversed(links))


def _solve(
    finder: _Finder, curves: Curves, start: list[dict[Route, float]], noun: str
) -> tuple[list[dict[Route, float]], float]:
    """Return the trips on each pair's routes at equal costs, and the gap that is left."""
    loads = [dict(own) for own in start]
    trips = np.array([sum(one.values()) for one in start])
    with progress(noun) as advance:
        for number in range(_MOST_ROUNDS):
            routes = _as_routes(list(chain(*loads)))
            first = np.cumsum([0, *map(len, loads)])
            flows = np.array([flow for own in loads for flow in own.values()])
            if len(flows) > MOST_ROUTES:
                raise ModelError(
                    f"The {noun} takes over {MOST_ROUTES:,} routes, which is the most that is "
                    "taken. Use fewer pairs, or lower game.demand."
                )
            incidence = routes.incidence(len(curves.free))
            volumes = flows @ incidence
            _equalise(curves, routes, first, flows, volumes, *np.zeros((2, len(volumes))))
            volumes = flows @ incidence
            costs = curves.at(volumes)
            if not np.isfinite(costs @ volumes):
                raise ModelError("The links' times overflow. Check the units of game.network.")
            finder.search(costs)
            least = finder.costs @ trips
            gap = max(costs @ volumes / least - 1, 0.0) if least else 0.0
            is_done = gap <= (_AIM if number < _ROUNDS_FOR_AIM else REQUIRED_GAP / 10)
            # Empty routes are dropped in every round, and at the end those with a mere trace too.
            floors = np.repeat(_TRACE * trips, np.diff(first)) if is_done else 0.0
            left = iter(np.where(flows > floors, flows, 0.0).tolist())
            loads = [{route: next(left) for route in own} for own in loads]
            loads = [{route: flow for route, flow in own.items() if flow} for own in loads]
            if is_done:
                return loads, gap
            known = np.minimum.reduceat(incidence @ costs, first[:-1])
            for pair in np.flatnonzero(finder.costs < known * (1 - _AIM / 10)).tolist():
                loads[pair].setdefault(finder.route(pair), 0.0)
            advance()
    if gap > REQUIRED_GAP:
        raise ModelError(f"The {noun} was not found: a relative gap of {gap:.2g} is left.")
    return [{route: flow for route, flow in own.items() if flow} for own in loads], gap


def _as_routes(routes: list[Route]) -> Routes:
    return Routes(np.cumsum([0, *map(len, routes)]), np.fromiter(chain(*routes), np.uint32))


@compiled_in_place
def _equalise(
    curves: Curves,
    routes: Routes,
    first: Counts,
    flows: Vector,
    volumes: Vector,
    costs: Vector,
    signs: Vector,
) -> None:
    """Go through the pairs several times, and move trips onto each one's cheapest route."""
    for link in range(len(costs)):
        costs[link] = cost_of(curves, link, volumes[link])
    for _ in range(_SWEEPS):
        for pair in range(len(first) - 1):
            best = first[pair]
            for route in range(first[pair] + 1, first[pair + 1]):
                if along(routes, route, costs) < along(routes, best, costs):
                    best = route
            for route in range(first[pair], first[pair + 1]):
                if route != best and flows[route] > 0:
                    moved = _move(curves, routes, route, best, flows[route], volumes, costs, signs)
                    flows[route] -= moved
                    flows[best] += moved


@helper
def _move(
    curves: Curves,
    routes: Routes,
    dear: int,
    cheap: int,
    most: float,
    volumes: Vector,
    costs: Vector,
    signs: Vector,
) -> float:
    """Take Newton's step towards equal costs, and return the trips moved. `signs` holds zeros."""
    excess = along(routes, dear, costs) - along(routes, cheap, costs)
    slope = 0.0
    if excess <= 0:
        return 0.0
    for route, sign in (dear, -1.0), (cheap, 1.0):
        for link in routes.links[routes.first[route] : routes.first[route + 1]]:
            signs[link] += sign
    for route in dear, cheap:  # Links that both take drop out.
        for link in routes.links[routes.first[route] : routes.first[route + 1]]:
            power = curves.power[link]
            capacity = curves.capacity[link]
            if signs[link] and power:
                bend = raised(volumes[link] / capacity, power - 1)
                slope += curves.delay[link] * power * bend / capacity
    moved = min(most, excess / slope) if slope else most
    for route in dear, cheap:
        for link in routes.links[routes.first[route] : routes.first[route + 1]]:
            volumes[link] = volumes[link] + signs[link] * moved
            signs[link] = 0.0
            costs[link] = cost_of(curves, link, volumes[link])
    return moved
