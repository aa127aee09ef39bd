"""Any function that returns a networkx graph."""

import inspect
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import Field

from sim.errors import ModelError
from sim.graphs.base import Graph
from sim.graphs.links import Links, from_networkx
from sim.streams import Stream


class GraphFunction(Graph):
    """`function(**arguments)`. If it takes them, `n` is the number of agents and `seed` is drawn.

    The number of agents is that of the graph returned.
    """

    function: Callable[..., Any]
    arguments: dict[str, Any] = Field(default_factory=dict)

    def _takes(self, name: str) -> bool:
        return name in inspect.signature(self.function).parameters and name not in self.arguments

    def call(self, agents: int, rng: np.random.Generator) -> Any:
        import networkx

        offered = {"n": agents, "seed": int(rng.integers(2**32))}
        arguments = {key: value for key, value in offered.items() if self._takes(key)}
        arguments |= self.arguments
        try:
            graph = self.function(**arguments)
        except (TypeError, networkx.NetworkXException) as error:
            raise ModelError(f"The graph function failed on {arguments}: {error}") from error
        if not isinstance(graph, networkx.Graph):
            raise ModelError(f"The graph function returned {type(graph).__name__}, not a graph.")
        return graph

    @property
    def is_random(self) -> bool:
        return self._takes("seed")

    def size(self, agents: int) -> int:
        return len(_sample(self, agents)[0])

    def names(self, agents: int) -> Sequence[str]:
        return _sample(self, agents)[0]

    def expected_edges(self, agents: int) -> float:
        return _sample(self, agents)[1]

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        graph = self.call(agents, rng)
        if len(graph) != self.size(agents):
            raise ModelError("The graph function must return as many nodes for every seed.")
        return from_networkx(graph)


@lru_cache(maxsize=16)
def _sample(graph: GraphFunction, agents: int) -> tuple[list[str], float]:
    sample = graph.call(agents, Stream.GRAPH.generator(0))
    return [str(node) for node in sample], 2.0 * sample.number_of_edges()
