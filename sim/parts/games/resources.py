"""Games in which a strategy uses resources, and pays minus the sum of their costs.

These are congestion games (Rosenthal, 1973). Leaders measure the resources' costs in place of the
payoffs. On roads a resource is a link and a strategy a route, and the types here take those names.

References
----------
R. W. Rosenthal (1973). A class of games possessing pure-strategy Nash equilibria. International
Journal of Game Theory 2, 65–67.
"""

from typing import Any, NamedTuple

import numpy as np

from sim.runtime.compiler.arrays import Counts, Indices, Vector, unsigned
from sim.runtime.compiler.helpers import helper


class Routes(NamedTuple):
    """The resources of each strategy. Strategy r uses `links[first[r]:first[r + 1]]`."""

    first: Counts
    links: Indices

    def incidence(self, links: int) -> Any:
        """Return a SciPy matrix with a row for each route, and a 1 for each of its links."""
        from scipy.sparse import csr_array

        entries = np.ones(len(self.links)), self.links.astype(np.int64), self.first.copy()
        return csr_array(entries, shape=(len(self.first) - 1, links))


NO_ROUTES = Routes(np.empty(0, np.int64), np.empty(0, np.uint32))
"""This stands for the routes of a game whose payoffs are measured themselves."""


class Resources(NamedTuple):
    """Which strategy uses which resources, and how many there are. Some may go unused."""

    routes: Routes
    size: int


class Curves(NamedTuple):
    """Cost curves: at the flow v, a link costs free + delay · (v / capacity)^power."""

    free: Vector
    delay: Vector
    capacity: Vector
    power: Vector

    def at(self, flows: np.ndarray) -> np.ndarray:
        """Return the costs, for one row of flows or several."""
        return self.free + self.delay * (np.maximum(flows, 0) / self.capacity) ** self.power

    def with_marginal_tolls(self) -> "Curves":
        """Return the curves with a toll of v times the slope: what a trip costs all the others."""
        return self._replace(delay=self.delay * (1 + self.power))


@helper
def raised(load: float, power: float) -> float:
    """Return load^power, quickly for the usual powers. Rounding can leave a load just below 0."""
    load = max(load, 0.0)
    if power == 4:
        return (load * load) * (load * load)
    return load if power == 1 else load**power


@helper
def cost_of(curves: Curves, link: int, flow: float) -> float:
    """Return one link's cost at this flow."""
    load = flow / curves.capacity[link]
    return curves.free[link] + curves.delay[link] * raised(load, curves.power[link])


@helper
def along(routes: Routes, route: int, values: Vector) -> float:
    """Return the sum of a value for each link, over one route."""
    total = 0.0
    for leg in range(unsigned(routes.first[route]), unsigned(routes.first[route + 1])):
        total += values[routes.links[leg]]
    return total
