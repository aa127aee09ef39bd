"""Graphs with no randomness."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from sim.graphs.base import Graph, require_degree_below
from sim.graphs.links import Links, complete, from_edges

EvenDegree = Annotated[int, Field(ge=2, multiple_of=2)]


class FixedGraph(Graph):
    cheap_to_check = True
    bytes_per_edge = 50

    @property
    def is_random(self) -> bool:
        return False

    def expected_edges(self, agents: int) -> float:
        return 4.0 * agents


class Ring(FixedGraph):
    """Each agent is linked to the `degree` nearest on a circle."""

    degree: EvenDegree = 2

    def expected_edges(self, agents: int) -> float:
        return float(self.degree * agents)

    def check(self, agents: int) -> None:
        require_degree_below(agents, "degree", self.degree)

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        reach = np.arange(1, self.degree // 2 + 1)
        here = np.arange(agents).repeat(len(reach))
        return from_edges(agents, here, (here + np.tile(reach, agents)) % agents, directed=False)


class Grid(FixedGraph):
    """A square lattice filled row by row. The last row may be short."""

    def width(self, agents: int) -> int:
        return math.isqrt(agents - 1) + 1

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        width = self.width(agents)
        beside = np.flatnonzero(np.arange(1, agents) % width)
        above = np.arange(agents - width)
        ends = np.r_[beside + 1, above + width]
        return from_edges(agents, np.r_[beside, above], ends, directed=False)


class Star(FixedGraph):
    """Agent 0 is linked to everyone else."""

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        return from_edges(agents, np.zeros(agents), np.arange(agents), directed=False)


class Complete(FixedGraph):
    """Everyone hears everyone else."""

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        return complete(agents)
