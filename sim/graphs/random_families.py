"""Undirected random graphs other than Erdős–Rényi."""

import math
import random
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from sim.errors import ModelError
from sim.graphs.base import Graph, require_degree_below
from sim.graphs.fixed import EvenDegree
from sim.graphs.links import Links, from_edges, from_networkx
from sim.part import Count, Fraction, Positive


def _generate(name: str, rng: np.random.Generator, **arguments: Any) -> Links:
    import networkx

    # networkx runs several times faster on Python's generator than on NumPy's.
    seed = random.Random(int(rng.integers(2**63)))
    return from_networkx(getattr(networkx, name)(seed=seed, **arguments))


class BarabasiAlbert(Graph):
    """Preferential attachment: each newcomer links to `m` others."""

    m: Count = 5

    cheap_to_check = True

    def expected_edges(self, agents: int) -> float:
        return 2.0 * self.m * agents

    def check(self, agents: int) -> None:
        require_degree_below(agents, "m", self.m)

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        return _generate("barabasi_albert_graph", rng, n=agents, m=self.m)


class _GivenDegree(Graph):
    degree: int

    def expected_edges(self, agents: int) -> float:
        return float(self.degree * agents)

    def check(self, agents: int) -> None:
        require_degree_below(agents, "degree", self.degree)


class WattsStrogatz(_GivenDegree):
    """A ring of the given degree, each link moved at random with probability `rewire`."""

    degree: EvenDegree = 10
    rewire: Fraction = 0.1

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        return _generate("watts_strogatz_graph", rng, n=agents, k=self.degree, p=self.rewire)


class RandomRegular(_GivenDegree):
    """Every agent has `degree` neighbours."""

    degree: Annotated[int, Field(ge=3)] = 10

    def check(self, agents: int) -> None:
        super().check(agents)
        if self.degree * agents % 2:
            raise ModelError(f"graph.degree={self.degree} and agents={agents} cannot both be odd.")

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        return _generate("random_regular_graph", rng, n=agents, d=self.degree)


class RandomGeometric(Graph):
    """Points in the unit square, linked within the radius that gives `mean_degree` inland."""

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
