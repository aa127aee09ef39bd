"""The paper's graph, drawn straight into compressed rows.

The edges are found by geometric skips, so the work grows with the edges and not with the pairs.

References
----------
V. Batagelj and U. Brandes (2005). Efficient generation of large random networks. Physical Review E
71, 036113.
"""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from sim.parts.graphs.base import Graph, require_degree_below
from sim.parts.graphs.links import Links, complete, from_edges, from_offsets
from sim.parts.part import Positive
from sim.runtime.compiler.arrays import Counts, Indices
from sim.runtime.compiler.jit import compiled_in_parallel
from sim.runtime.errors import ModelError

PAPER_P = 0.1
# With this many isolated agents expected, one draw in about 12 connects.
MOST_EXPECTED_ISOLATED = 2.5


class ErdosRenyi(Graph):
    """The paper's graph: each link is there with the same probability, whatever the others do.

    It is drawn again until everyone can reach everyone (Erdős and Rényi, 1959; Gilbert, 1959).

    Parameters
    ----------
    p
        The probability of each link.
    mean_degree
        The mean number of agents that each hears. If given, it takes the place of `p`.
    directed
        Whether the two directions of a link are drawn apart.

    Examples
    --------
    >>> run = popsweep.simulate(graph=popsweep.ErdosRenyi(mean_degree=20), horizon=20)
    """

    p: Annotated[float, Field(gt=0, le=1)] | None = PAPER_P
    mean_degree: Positive | None = None
    directed: bool = True

    cheap_to_check = True
    bytes_per_edge = 30

    @model_validator(mode="after")
    def _one_density(self) -> Self:
        both = self.mean_degree is not None and self.p not in (None, PAPER_P)
        if both or (self.mean_degree is None and self.p is None):
            raise ValueError(
                f"give one of graph.p={self.p} and graph.mean_degree={self.mean_degree}"
            )
        return self

    def _probability(self, agents: int) -> float:
        return min(self.mean_degree / (agents - 1), 1.0) if self.mean_degree else self.p or 0.0

    def expected_edges(self, agents: int) -> float:
        return self._probability(agents) * agents * (agents - 1)

    def check(self, agents: int) -> None:
        require_degree_below(agents, "mean_degree", self.mean_degree or 0)
        # In a directed graph an agent can be cut off in two ways: deaf or unheard.
        ways = agents * (2 if self.directed else 1)
        if ways * (1 - self._probability(agents)) ** (agents - 1) > MOST_EXPECTED_ISOLATED:
            given = f"mean_degree={self.mean_degree:g}" if self.mean_degree else f"p={self.p:g}"
            degree = math.log(ways) + 1
            raise ModelError(
                f"graph.{given} is too sparse to connect {agents} agents. Use at least "
                f"graph.mean_degree={degree:.1f} (graph.p={min(degree / (agents - 1), 1):.2g})."
            )

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        p = self._probability(agents)
        if p == 1:
            return complete(agents)
        mean = self.expected_edges(agents) / (1 if self.directed else 2)
        offsets = np.zeros(agents + 1, np.int64)
        sources = np.empty(int(mean + 12 * math.sqrt(mean) + 100), np.uint32)
        _skip_to_edges(p, self.directed, rng, offsets, sources)
        sources = sources[: offsets[-1]]
        if self.directed:
            return from_offsets(offsets, sources)
        listeners = np.repeat(np.arange(agents, dtype=np.int32), np.diff(offsets))
        return from_edges(agents, sources, listeners, directed=False)


@compiled_in_parallel
def _skip_to_edges(
    p: float, directed: bool, rng: np.random.Generator, offsets: Counts, sources: Indices
) -> None:
    """Draw the edges by skipping from each to the next.

    The gaps between a row's edges are geometric, so the work is one draw for each edge.
    """
    agents = len(offsets) - 1
    scale = -1 / math.log1p(-p)
    edges = 0
    for agent in range(agents):
        candidates = agents - 1 if directed else agent
        place = int(rng.standard_exponential() * scale)
        while place < candidates:
            if edges == len(sources):
                raise MemoryError("the graph has far more edges than expected")
            sources[edges] = place + (place >= agent)
            edges += 1
            place += 1 + int(rng.standard_exponential() * scale)
        offsets[agent + 1] = edges
