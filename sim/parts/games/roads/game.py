"""Route choice as a population game."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, model_validator

from sim.io.notes import lookalikes
from sim.io.roads.reader import read_roads
from sim.io.roads.units import LengthUnit, SpeedUnit
from sim.parts.games.base import Equilibrium, Game, Names, Rest
from sim.parts.games.resources import Curves, Resources, raised
from sim.parts.games.roads import diagnostics
from sim.parts.games.roads.layout import Layout, LinkRows, NodeRows, TripRows, layout_of
from sim.parts.games.roads.zones import ZoneRows, centres_of
from sim.parts.part import Count, NonNegative, Positive
from sim.runtime.compiler.arrays import Flags, Table, Vector
from sim.runtime.compiler.helpers import helper
from sim.runtime.errors import counted

SETTLING_GAP = 0.01
_AGENTS_A_PAIR = 50
_FEWEST_AGENTS = 3000
_MOST_AGENTS = 10_000
"""The default has at most this many agents. With more, the paper's dense graph would take
gigabytes.
"""
_FREE, _DELAY, _CAPACITY, _POWER, _USERS, _HEAD = range(6)
"""In `params`, each link has these numbers, and then the routes that take it."""
_HOW_READ = ("sheets", "encoding", "length_unit", "speed_unit")
"""The fields that bear only on the reading of files."""
_PASSING = ("strategy_names", "population_names", "reading", *_HOW_READ)


def _enough_agents(game: Game) -> int:
    """Return a number of agents with which most pairs can split their trips."""
    pairs = len(game.populations.masses)
    return max(min(_AGENTS_A_PAIR * pairs, _MOST_AGENTS), _FEWEST_AGENTS, 2 * pairs)


class RouteChoice(Game):
    """Drivers who choose among routes. A subclass says where the roads and the trips come from.

    Parameters
    ----------
    tolls
        `marginal` charges each link's flow times the slope of its time, which makes the system
        optimum the equilibrium.
    demand
        The factor by which all trips are multiplied.
    """

    tolls: Literal["none", "marginal"] = "none"
    demand: Positive = 1.0
    x0: None = Field(None, exclude=True, repr=False)
    q0: tuple[()] = Field((), exclude=True, repr=False)
    strategy_names: Names | None = Field(None, exclude=True, repr=False)
    state_names: None = Field(None, exclude=True, repr=False)
    population_names: Names | None = Field(None, exclude=True, repr=False)

    yardstick_name = "relative gap"
    default_metric = "total_time_tail"
    suggested_defaults: ClassVar = {"agents": _enough_agents, "record_every": None, "scale": "auto"}
    numbered_dimensions: ClassVar = {"link": "link of the road network, in the order given"}
    tail_variables: ClassVar = {
        "link_flow": (("link",), "trips on the link, as a mean over the last fifth"),
        "link_time": (("link",), "the link's time at that flow"),
    }
    constant_variables: ClassVar = {
        "link_flow_star": (("link",), "trips on the link at equilibrium with any tolls, if single"),
        "link_capacity": (("link",), "the link's capacity"),
        "link_free_time": (("link",), "the link's time when it is empty"),
        "link_nodes": (("link", "end"), "the nodes that the link leads from and to"),
        "link_places": (("link", "end", "axis"), "their places, if known"),
        "total_time_equilibrium": ((), "total time at the user equilibrium, without tolls"),
        "total_time_optimum": ((), "total time at the system optimum"),
        "price_of_anarchy": ((), "total time at that equilibrium, over that at the optimum"),
    }

    @property
    def layout(self) -> Layout:
        """Return the network's links and routes."""
        raise NotImplementedError

    def places(self) -> NodeRows:
        """Return the nodes that have a place on a map."""
        return ()

    def _check_fields(self) -> None:
        layout = self.layout
        if layout.assignment.counts.max() < 2:
            raise ValueError(
                "Every trip keeps to its quickest route, at the equilibrium and at the optimum, so "
                "there is nothing to choose. Raise game.demand"
            )
        vars(self).update(strategy_names=layout.route_names, population_names=layout.pair_names)

    def _contents(self) -> Iterable[Any]:
        """Return what makes this game what it is.

        The names follow from the rest, and the way that the rows came does not count.
        """
        return *(value for name, value in self if name not in _PASSING), self._share_left

    def _initial_lists(self) -> Sequence[Sequence[float]]:
        return self.layout.first_shares

    @property
    def curves(self) -> Curves:
        """Time and tolls together, with flows and capacities as shares of all the trips."""
        curves = self.layout.demand.costs(self.tolls == "marginal")
        return curves._replace(capacity=curves.capacity / self.layout.total)

    @property
    def shares_at_rest(self) -> Vector:
        """Return one way to share the trips among the routes that is an equilibrium."""
        return self.layout.at_rest(self.tolls == "marginal") / self.layout.total

    @property
    def _open_links(self) -> Flags:
        """Return whether each link's flow differs between the game's equilibria."""
        return self.layout.open_links(self.tolls == "marginal")

    def _diagnostics(self) -> Sequence[str]:
        count = int(self._open_links.sum())
        if not count:
            return ()
        return [
            f"The equilibrium is one of many: trips can move between equally cheap ways of "
            f"constant time. So link_flow_star is NaN on {counted(count, 'link')}."
        ]

    def link_costs(self, x: Vector) -> Vector:
        """Return what leaders measure: each link's time and toll at these shares."""
        return self.curves.at(x @ self.layout.incidence)

    def packed_parameters(self) -> Vector:
        by_link = self.layout.incidence.tocsc()
        heads = np.c_[*self.curves, np.diff(by_link.indptr)]
        return np.insert(
            by_link.indices.astype(float), by_link.indptr[:-1].repeat(_HEAD), heads.ravel()
        )

    @staticmethod
    def payoff(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        place = 0
        while place < len(params):
            following = place + _HEAD + int(params[place + _USERS])
            routes = params[place + _HEAD : following]
            cost = _cost(params[place : place + _HEAD], routes, x)
            for route in routes:
                out[int(route)] -= cost
            place = following

    @staticmethod
    def costs_of_resources(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        place = 0
        for link in range(len(out)):
            following = place + _HEAD + int(params[place + _USERS])
            out[link] = _cost(params[place : place + _HEAD], params[place + _HEAD : following], x)
            place = following

    def resource_incidence(self) -> Any:
        return self.layout.incidence if self._pays_by_links else None

    @property
    def _pays_by_links(self) -> bool:
        """Return whether a route's payoff is the sum over its links.

        A subclass with a `payoff` of its own may pay anything.
        """
        return self.payoff is RouteChoice.payoff

    def _resources(self) -> Resources | None:
        layout = self.layout
        return Resources(layout.routes, len(layout.demand.tails)) if self._pays_by_links else None

    def _cost_curves(self) -> Curves | None:
        return self.curves if self._pays_by_links else None

    def _shares_at_rest(self) -> Vector:
        """Return shares at equilibrium.

        Many shares can give the equilibrium's flows, and the first that was found serves.
        """
        return self.shares_at_rest if self._pays_by_links else super()._shares_at_rest()

    def payoffs_at(self, t: float, q: Vector, x: Vector) -> Vector:
        return -(self.layout.incidence @ self.link_costs(x))

    def payoff_spreads(self) -> Vector:
        """Return the cost of the mean trip at equilibrium, for every pair alike."""
        x = self.shares_at_rest
        return np.full(len(self.layout.first_shares), -x @ self.payoffs_at(0.0, x[:0], x))

    def _payoff_range(self) -> tuple[float, float]:
        """Return bounds on the payoffs.

        No link carries more than all the trips of the pairs that have a route over it.
        """
        routes = self.layout.incidence
        populations = self.populations
        pair_of_route = populations.of_strategy
        taken_route, link = routes.nonzero()
        pair, link = np.unique([pair_of_route[taken_route], link], axis=1)
        most = np.bincount(link, populations.masses[pair], minlength=routes.shape[1])
        return -float((routes @ self.curves.at(most)).max()), 0.0

    def equilibrium(self) -> Equilibrium | None:
        """Return the equilibrium, or None where other shares give the same flows on the links."""
        x = self.shares_at_rest
        is_known = self._share_left == 1 and self.layout.is_unique(self.curves, x)
        return Equilibrium(x[:0], x) if is_known else None

    def yardstick(self, q: Table, x: Table, p: Table) -> Vector:
        best = self.populations.highest(p)
        excess, least = (np.einsum("ts,ts->t", x, one) for one in (best - p, -best))
        return np.divide(excess, least, out=np.zeros(len(x)), where=least > 0)

    @property
    def band_shows_rest(self) -> bool:
        return self._pays_by_links

    def outside_band(self, q: Table, b: Vector, rest: Rest) -> Flags:
        return b > SETTLING_GAP

    def observe(self, t: Vector, q: Table, x: Table, p: Table) -> Mapping[str, Vector]:
        layout = self.layout
        return {"total_time": layout.total_time(layout.total * (x @ layout.incidence))}

    def tail_values(self, x: Vector) -> dict[str, Vector]:
        """Return the links' flows at these shares, and their times at those flows."""
        flows = self.layout.total * (x @ self.layout.incidence)
        return {"link_flow": flows, "link_time": self.layout.demand.curves.at(flows)}

    def constant_values(self) -> dict[str, Any]:
        """Return what is stored of the network, whatever the drivers do."""
        layout = self.layout
        demand = self.layout.demand
        found = layout.assignment.at_equilibrium, layout.assignment.at_optimum
        selfish, best = (layout.total_time(flows @ layout.incidence) for flows in found)
        known = {name: (x, y) for name, x, y in self.places()}
        ends = np.c_[demand.tails, demand.heads]
        places = np.array([known.get(name, (np.nan, np.nan)) for name in demand.names])
        flows_at_rest = self.tail_values(self.shares_at_rest)["link_flow"]
        return {
            "link_flow_star": np.where(self._open_links, np.nan, flows_at_rest),
            "link_capacity": demand.curves.capacity,
            "link_free_time": demand.curves.free,
            "link_nodes": np.array(demand.names, object)[ends],
            "link_places": places[ends],
            "total_time_equilibrium": selfish,
            "total_time_optimum": best,
            "price_of_anarchy": selfish / best if best else np.float64(1),
        }


@helper
def _cost(link: Vector, routes: Vector, x: Vector) -> float:
    """Return one link's cost, given its numbers and the routes that use it."""
    flow = 0.0
    for route in routes:
        flow += x[int(route)]
    return link[_FREE] + link[_DELAY] * raised(flow / link[_CAPACITY], link[_POWER])


class Roads(RouteChoice):
    """Drivers choose routes over a road network, on which links slow down as they fill.

    Each pair of an origin and a destination is a population. A link with the flow v takes
    free_flow_time · (1 + b (v / capacity)^power), and a route pays minus its time and its tolls.
    The routes are those of the user equilibrium (Wardrop, 1952) and of the system optimum, and the
    quickest on empty roads, where everyone starts. Estimators pass on the links' times.

    Parameters
    ----------
    network
        The links: a TNTP file, GMNS's link.csv, a table with the columns from, to, capacity,
        free_flow_time, b and power, such rows, or a networkx graph with those attributes.
    trips
        A TNTP file, GMNS's demand.csv, a table or rows of origin, destination and trips, a matrix,
        or a dict by pair.
    nodes
        Places for the map: a TNTP file, GMNS's node.csv, a table or rows of node, x and y, or a
        dict by node.
    zones
        The node or the nodes of each zone, if the trips join zones. GMNS's node.csv gives its own.
    toll_factor
        The time that one unit of the network's own tolls is worth. At 0 they are not charged.
    link_tolls
        A toll for each row of `network`. A file, a table or a graph gives its own.
    first_thru_node
        No route passes through a node that is numbered below this. A TNTP file gives its own.
    sheets
        If the tables are in a workbook, the sheets of the network, the trips and any nodes.
    encoding
        The files' encoding, where it is in doubt.
    length_unit
        The unit of the links' lengths, where free-flow times follow from them.
    speed_unit
        The unit of their speeds.
    reading
        Notes on what was read from files.

    Examples
    --------
    >>> links = [("home", "work", 10, 20, 1, 1), ("home", "work", 30, 30, 1, 1)]
    >>> game = popsweep.Roads(network=links, trips={("home", "work"): 20})
    >>> run = popsweep.simulate(game=game, horizon=20)
    >>> run.link_flow_star.round(6).values.tolist(), run.price_of_anarchy.round(4).item()
    ([10.0, 10.0], 1.0105)
    """

    network: LinkRows = Field(repr=False)
    trips: TripRows = Field(repr=False)
    nodes: NodeRows | None = Field(None, repr=False)
    zones: ZoneRows | None = Field(None, repr=False)
    toll_factor: NonNegative = 0.0
    link_tolls: tuple[NonNegative, ...] | None = Field(None, repr=False)
    first_thru_node: Count | None = None
    sheets: tuple[str | int, ...] | None = Field(None, repr=False)
    encoding: str | None = Field(None, repr=False)
    length_unit: LengthUnit | None = Field(None, repr=False)
    speed_unit: SpeedUnit | None = Field(None, repr=False)
    reading: tuple[str, ...] = Field((), exclude=True, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _as_rows(cls, given: Any) -> Any:
        if (
            not isinstance(given, dict)
            or given.get("network") is None
            or given.get("trips") is None
        ):
            return given
        return read_roads(given)

    def _check_fields(self) -> None:
        if self.link_tolls is not None and len(self.link_tolls) != len(self.network):
            raise ValueError(
                f"game.link_tolls has {counted(len(self.link_tolls), 'toll')}, and game.network "
                f"{counted(len(self.network), 'link')}"
            )
        super()._check_fields()

    def _contents(self) -> Iterable[Any]:
        """Return what makes this game what it is.

        Tolls that are not charged do not count either.
        """
        passing = (*_PASSING, "toll_factor", "link_tolls")
        kept = (value for name, value in self if name not in passing)
        return *kept, self._charged_tolls, self._share_left

    @property
    def _charged_tolls(self) -> tuple[float, ...]:
        """Return each link's toll as a time, or nothing if none is charged."""
        if not (self.toll_factor and self.link_tolls and any(self.link_tolls)):
            return ()
        return tuple(self.toll_factor * toll for toll in self.link_tolls)

    def _idle_fields(self, reads_files: bool) -> Sequence[str]:
        idle = [] if reads_files else list(_HOW_READ)
        if not self.link_tolls:
            idle.append("toll_factor")
        return idle

    def reading_notes(self) -> Sequence[str]:
        return (
            *self.reading,
            *(f"game.network: {note}" for note in lookalikes(self.layout.demand.names)),
            *diagnostics.on_tolls(self.link_tolls or (), self.toll_factor),
            *diagnostics.on_connectors(len(self.layout.demand.tails) - len(self.network)),
            *diagnostics.on_load(self.layout),
        )

    def places(self) -> NodeRows:
        return (*(self.nodes or ()), *centres_of(self.zones or (), self.nodes or ()))

    @property
    def layout(self) -> Layout:
        rows = self.network, self.trips
        return layout_of(
            *rows, self.first_thru_node, self.demand, self.zones or (), self._charged_tolls
        )
