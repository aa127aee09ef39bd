"""Estimates of the routes' payoffs, from a table of estimates of the links' costs."""

from sim.engine.beliefs.base import Beliefs
from sim.engine.beliefs.tabled import Tabled
from sim.parts.games.resources import Routes, along
from sim.runtime.compiler.arrays import Table, Vector, unsigned


class OnRoutes(Beliefs):
    """A driver adds up what it believes of each link, and knows of any incentive at once."""

    links: Tabled
    routes: Routes
    incentive: Vector
    is_shared: bool
    """Whether everyone holds the same estimate, which `least` then is."""
    least: Table
    most: Table
    """Each group with bounds of its own has a row of bounds on the routes' costs."""

    def form(self, agent: int, time: float, start: int, stop: int) -> bool:
        routes = self.routes
        links = self.links
        for route in range(unsigned(start), unsigned(stop)):
            cost = self.least[0, route]
            if not self.is_shared:
                for link in routes.links[routes.first[route] : routes.first[route + 1]]:
                    links.form(agent, time, link, link + 1)
                cost = along(routes, route, links.estimate)
            self.estimate[route] = self.incentive[route] - cost
        return True

    def bound(self, span: float) -> bool:
        for group in range(len(self.least)):
            for route in range(len(self.incentive)):
                self.low[group, route] = self.incentive[route] - self.most[group, route]
                self.high[group, route] = self.incentive[route] - self.least[group, route]
        return True

    def communicate(self, tick: int) -> float:
        error = self.links.communicate(tick)
        routes = self.routes
        for group in range(len(self.least)):
            low = self.links.low[group]
            high = self.links.high[group]
            for route in range(len(self.incentive)):
                self.least[group, route] = least = along(routes, route, low)
                self.most[group, route] = least if self.is_shared else along(routes, route, high)
        return error


def table_of(beliefs: Beliefs) -> Tabled | None:
    """Return the table behind these beliefs, if they have one."""
    if isinstance(beliefs, OnRoutes):
        return beliefs.links
    return beliefs if isinstance(beliefs, Tabled) else None
