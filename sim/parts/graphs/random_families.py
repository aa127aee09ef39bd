"""Undirected random graphs other than Erdős–Rényi."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from sim.parts.graphs.base import Graph, require_degree_below
from sim.parts.graphs.fixed import EvenDegree
from sim.parts.graphs.links import Links, from_edges
from sim.parts.part import Count, Fraction, Positive
from sim.runtime.compiler.arrays import Counts, IndexTable
from sim.runtime.compiler.jit import compiled_in_place
from sim.runtime.errors import ModelError


def _links_of(graph: Any) -> Links:
    """Return the links of a rustworkx graph, taken as undirected."""
    pairs = np.asarray(graph.edge_list()).astype(np.int32)
    return from_edges(graph.num_nodes(), pairs[:, 0], pairs[:, 1], directed=False)


class BarabasiAlbert(Graph):
    """A graph with hubs, grown by preferential attachment (Barabási and Albert, 1999).

    It starts as a star of m + 1, and each newcomer links to others in proportion to their degrees.

    Parameters
    ----------
    m
        The number of links that each newcomer makes.

    Examples
    --------
    >>> popsweep.design_network(graph=popsweep.BarabasiAlbert(m=2), agents=50).number_of_edges()
    192
    """

    m: Count = 5

    cheap_to_check = True
    bytes_per_edge = 50

    def expected_edges(self, agents: int) -> float:
        return 2.0 * self.m * agents

    def check(self, agents: int) -> None:
        require_degree_below(agents, "m", self.m)

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        import rustworkx

        # The undirected generator counts the first links twice, which favours the first agents.
        star = rustworkx.generators.directed_star_graph(self.m + 1)
        seed = int(rng.integers(2**63))
        return _links_of(rustworkx.directed_barabasi_albert_graph(agents, self.m, seed, star))


class _GivenDegree(Graph):
    """A random graph with a set number of links for each agent."""

    degree: int

    bytes_per_edge = 50

    def expected_edges(self, agents: int) -> float:
        return float(self.degree * agents)

    def check(self, agents: int) -> None:
        require_degree_below(agents, "degree", self.degree)


class WattsStrogatz(_GivenDegree):
    """A small world: a ring in which some links are moved at random (Watts and Strogatz, 1998).

    Parameters
    ----------
    degree
        The neighbours of each agent in the ring, half on each side.
    rewire
        The probability that each link is moved.

    Examples
    --------
    >>> popsweep.design_network(graph=popsweep.WattsStrogatz(degree=4), agents=50).number_of_edges()
    200
    """

    degree: EvenDegree = 10
    rewire: Fraction = 0.1

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        near = np.arange(agents, dtype=np.uint32)[:, None]
        far: Any = (near + np.arange(1, self.degree // 2 + 1, dtype=np.uint32)) % np.uint32(agents)
        _move_far_ends(far, np.full(agents, self.degree), self.rewire, rng)
        return from_edges(agents, near.repeat(far.shape[1]), far.ravel(), directed=False)


@compiled_in_place
def _move_far_ends(
    far: IndexTable, degrees: Counts, chance: float, rng: np.random.Generator
) -> None:
    """Rewire a ring by Watts and Strogatz's own procedure, lap by lap.

    That of igraph moves both ends of a link.
    """
    agents, laps = far.shape
    for lap in range(laps):
        for agent in range(agents):
            if rng.random() < chance and degrees[agent] < agents - 1:
                other = agent
                is_taken = True
                while is_taken:
                    other = int(rng.random() * agents)
                    is_taken = other == agent
                    for link in range(laps):
                        is_taken |= (far[agent, link] == other) | (far[other, link] == agent)
                degrees[far[agent, lap]] -= 1
                degrees[other] += 1
                far[agent, lap] = other


class RandomRegular(_GivenDegree):
    """A random graph in which every agent has the same number of neighbours.

    Parameters
    ----------
    degree
        The neighbours of each agent.

    Examples
    --------
    >>> popsweep.design_network(graph=popsweep.RandomRegular(degree=3), agents=20).number_of_edges()
    60
    """

    degree: Annotated[int, Field(ge=3)] = 10

    def check(self, agents: int) -> None:
        super().check(agents)
        if self.degree * agents % 2:
            raise ModelError(f"graph.degree={self.degree} and agents={agents} cannot both be odd.")

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        import rustworkx

        seed = int(rng.integers(2**63))
        if self.degree > 0.75 * agents:  # Pairing would hardly ever find the last links.
            gaps = rustworkx.random_regular_graph(agents, agents - 1 - self.degree, seed)
            return _links_of(rustworkx.complement(gaps))
        return _links_of(rustworkx.random_regular_graph(agents, self.degree, seed))


class RandomGeometric(Graph):
    """Random points in the unit square, linked if they are close.

    Parameters
    ----------
    mean_degree
        The mean number of neighbours away from the edges. It sets the range.

    Examples
    --------
    >>> run = popsweep.simulate(graph=popsweep.RandomGeometric(), agents=200, horizon=20)
    """

    mean_degree: Positive = 14.0

    bytes_per_edge = 50

    def expected_edges(self, agents: int) -> float:
        return self.mean_degree * agents

    def check(self, agents: int) -> None:
        require_degree_below(agents, "mean_degree", self.mean_degree)

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        from scipy.spatial import KDTree

        radius = math.sqrt(self.mean_degree / (math.pi * (agents - 1)))
        pairs = KDTree(rng.random((agents, 2))).query_pairs(radius, output_type="ndarray")
        return from_edges(agents, pairs[:, 0], pairs[:, 1], directed=False)
