"""What a link costs at a flow, and which links a route takes."""

from typing import Any, NamedTuple

import numpy as np

from sim.runtime.compiler.arrays import Counts, Indices, Vector, unsigned
from sim.runtime.compiler.helpers import helper


class Curves(NamedTuple):
    """For each link: at the flow v it costs free + delay · (v / capacity)^power."""

    free: Vector
    delay: Vector
    capacity: Vector
    power: Vector

    def at(self, flows: np.ndarray) -> np.ndarray:
        """The costs, for one row of flows or several."""
        return self.free + self.delay * (np.maximum(flows, 0) / self.capacity) ** self.power

    def with_marginal_tolls(self) -> "Curves":
        """With a toll of v times the slope, which is what a trip costs all the others."""
        return self._replace(delay=self.delay * (1 + self.power))


class Routes(NamedTuple):
    """Route r takes `links[first[r]:first[r + 1]]`."""

    first: Counts
    links: Indices

    def incidence(self, links: int) -> Any:
        """A SciPy matrix with a row for each route, and a 1 for each of its links."""
        from scipy.sparse import csr_array

        entries = np.ones(len(self.links)), self.links.astype(np.int64), self.first.copy()
        return csr_array(entries, shape=(len(self.first) - 1, links))


NO_ROUTES = Routes(np.empty(0, np.int64), np.empty(0, np.uint32))
"""For a game whose payoffs are measured themselves."""


@helper
def raised(load: float, power: float) -> float:
    """load^power, and quickly for the usual powers. Rounding can leave a load just below 0."""
    load = max(load, 0.0)
    if power == 4:
        return (load * load) * (load * load)
    return load if power == 1 else load**power


@helper
def cost_of(curves: Curves, link: int, flow: float) -> float:
    """One link's cost at this flow."""
    load = flow / curves.capacity[link]
    return curves.free[link] + curves.delay[link] * raised(load, curves.power[link])


@helper
def along(routes: Routes, route: int, values: Vector) -> float:
    """The sum of a value for each link, over one route."""
    total = 0.0
    for leg in range(unsigned(routes.first[route]), unsigned(routes.first[route + 1])):
        total += values[routes.links[leg]]
    return total
