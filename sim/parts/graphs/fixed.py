"""Graphs with no randomness."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from sim.parts.graphs.base import Graph, require_degree_below
from sim.parts.graphs.links import Links, complete, from_edges, from_offsets
from sim.runtime.errors import ModelError

EvenDegree = Annotated[int, Field(ge=2, multiple_of=2)]


class FixedGraph(Graph):
    """A graph that is the same for every seed."""

    cheap_to_check = True
    bytes_per_edge = 50

    @property
    def is_random(self) -> bool:
        return False

    def expected_edges(self, agents: int) -> float:
        return 4.0 * agents


class Ring(FixedGraph):
    """Agents on a circle, each linked to the nearest.

    Parameters
    ----------
    degree
        The neighbours of each agent, half on each side.

    Examples
    --------
    >>> sorted(popsweep.design_network(graph=popsweep.Ring(degree=4), agents=10).predecessors(0))
    [1, 2, 8, 9]
    """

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
    """A square lattice with edges, filled row by row. The last row may be short.

    Examples
    --------
    >>> sorted(popsweep.design_network(graph=popsweep.Grid(), agents=16).predecessors(0))
    [1, 4]
    """

    def width(self, agents: int) -> int:
        return math.isqrt(agents - 1) + 1

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        width = self.width(agents)
        beside = np.flatnonzero(np.arange(1, agents) % width)
        above = np.arange(agents - width)
        ends = np.r_[beside + 1, above + width]
        return from_edges(agents, np.r_[beside, above], ends, directed=False)


class Star(FixedGraph):
    """Agent 0 is linked to everyone else, and there are no other links.

    Examples
    --------
    >>> popsweep.design_network(graph=popsweep.Star(), agents=10).number_of_edges()
    18
    """

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        return from_edges(agents, np.zeros(agents), np.arange(agents), directed=False)


class Complete(FixedGraph):
    """Everyone hears everyone else.

    Examples
    --------
    >>> popsweep.design_network(graph=popsweep.Complete(), agents=10).number_of_edges()
    90
    """

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        return complete(agents)


class Lattice(FixedGraph):
    """The largest square that the agents fill, row by row, with its opposite edges joined.

    Parameters
    ----------
    degree
        The neighbours of each agent: 4, or 8 with the diagonals.

    Examples
    --------
    >>> sorted(popsweep.design_network(graph=popsweep.Lattice(), agents=16).predecessors(0))
    [1, 3, 4, 12]
    """

    degree: Literal[4, 8] = 4

    bytes_per_edge = 12

    def width(self, agents: int) -> int:
        return math.isqrt(agents)

    def size(self, agents: int) -> int:
        return self.width(agents) ** 2

    def names(self, agents: int) -> Sequence[str]:
        return super().names(self.size(agents))

    def expected_edges(self, agents: int) -> float:
        return float(self.degree * agents)

    def notes(self, agents: int = 0) -> Sequence[str]:
        side = self.width(agents)
        if side**2 >= agents:
            return []
        return [f"The lattice has {side} × {side} = {side**2} agents."]

    def check(self, agents: int) -> None:
        if agents < 9:
            raise ModelError(f"graph=lattice needs at least 3 × 3 agents, not agents={agents}.")

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        numbers = np.arange(self.size(agents), dtype=np.uint32).reshape(self.width(agents), -1)
        steps = [(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)][
            : self.degree
        ]
        sources = np.stack([np.roll(numbers, step, (0, 1)).ravel() for step in steps], axis=1)
        sources.sort(axis=1)
        return from_offsets(np.arange(numbers.size + 1) * self.degree, sources.ravel())
