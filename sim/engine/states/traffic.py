"""The state of a game whose payoffs follow from its links' cost curves, as on roads."""

import numpy as np

from sim.engine.error_state import BAD_PAYOFF
from sim.engine.states.base import StateFields
from sim.engine.states.stateless import Stateless
from sim.parts.games.resources import Curves, Routes, along, cost_of
from sim.runtime.compiler.arrays import Vector, unsigned
from sim.runtime.compiler.records import Record, virtual


class Gauge(Record):
    """The links' flows and costs."""

    routes: Routes
    curves: Curves
    flows: Vector
    costs: Vector

    @virtual
    def read_off(self, x: Vector) -> None:
        """Work both out afresh from the shares."""
        routes = self.routes
        flows = self.flows
        for link in range(len(flows)):
            flows[link] = 0.0
        for route in range(len(x)):
            for leg in range(unsigned(routes.first[route]), unsigned(routes.first[route + 1])):
                flows[routes.links[leg]] += x[route]
        for link in range(len(flows)):
            self.costs[link] = cost_of(self.curves, link, flows[link])

    def load(self, route: int, share: float) -> None:
        """Add a share to one route's links."""
        routes = self.routes
        for link in routes.links[routes.first[route] : routes.first[route + 1]]:
            self.flows[link] += share
            self.costs[link] = cost_of(self.curves, link, self.flows[link])


class Traffic(Stateless):
    """A switch changes only its two routes' links, and a reviser needs only its own routes."""

    gauge: Gauge
    follows_switches: bool
    """Whether the gauge is kept current between ticks, for agents who know the payoffs."""

    def evaluate(self, time: float) -> None:
        self.gauge.read_off(self.x)
        for route in range(len(self.x)):
            cost = along(self.gauge.routes, route, self.gauge.costs)
            self.known_x[route] = self.x[route]
            if not cost < 1e300:
                self.error_state.fail(BAD_PAYOFF, self.tick + time, route)
            self.payoffs[route] = self.incentive[route] - cost

    def reach_for(self, time: float, start: int, stop: int) -> None:
        if not self.follows_switches:
            self.reach(time)
        elif self.life <= 0:
            for route in range(start, stop):
                cost = along(self.gauge.routes, route, self.gauge.costs)
                self.payoffs[route] = self.incentive[route] - cost

    def note_switch(self, time: float, left: int, joined: int) -> None:
        self.life = 0
        if self.follows_switches:
            for route in left, joined:
                self.gauge.load(route, self.x[route] - self.known_x[route])
                self.known_x[route] = self.x[route]


def start_traffic(routes: Routes, curves: Curves, may_round: bool, common: StateFields) -> Traffic:
    """Return the state at tick 0.

    With `may_round`, the flows are carried from switch to switch within a tick.
    """
    flows, costs = np.zeros((2, len(curves.free)))
    gauge = Gauge(routes=routes, curves=curves, flows=flows, costs=costs)
    known_x = np.zeros(len(common["x"]))
    common["readings"] = gauge.costs
    return Traffic(
        **common,
        effects=np.empty((0, 0)),
        known_x=known_x,
        lifetime=1,
        gauge=gauge,
        follows_switches=may_round,
    )
