"""Leaders chosen by chance, by degree or by name."""

import numpy as np

from sim.compiler.arrays import Counts
from sim.errors import ModelError
from sim.graphs.base import Graph
from sim.graphs.links import Links, listener_counts
from sim.leaders.base import LeaderFraction, Leaders


class RandomLeaders(LeaderFraction):
    """A uniform sample. For one seed, a larger fraction keeps the leaders of a smaller one."""

    def choose(self, graph: Graph, links: Links, rng: np.random.Generator) -> Counts:
        return rng.permutation(links.agents)[: self.count(links.agents)]


class DegreeLeaders(LeaderFraction):
    """The agents with the most listeners. Ties are broken at random."""

    def choose(self, graph: Graph, links: Links, rng: np.random.Generator) -> Counts:
        order = np.lexsort((rng.permutation(links.agents), -listener_counts(links)))
        return order[: self.count(links.agents)]


class ListedLeaders(Leaders):
    """The named nodes. A generated graph's nodes are named 0, 1, 2 and so on."""

    names: tuple[str | int, ...]

    def count(self, agents: int) -> int:
        return len({str(name) for name in self.names})

    def check(self, graph: Graph, agents: int) -> None:
        graph.agents_named(self.names, agents, "leaders.names")

    def choose(self, graph: Graph, links: Links, rng: np.random.Generator) -> Counts:
        return graph.agents_named(self.names, links.agents, "leaders.names")


class MarkedLeaders(Leaders):
    """The nodes whose attribute `is_leader` is true, as in a designed network."""

    def count(self, agents: int) -> int:
        """At least: `check` refuses a graph with none."""
        return 1

    def check(self, graph: Graph, agents: int) -> None:
        if not graph.marked_leaders(agents):
            raise ModelError(
                "leaders=marked needs GraphML or networkx nodes whose `is_leader` is true."
            )

    def choose(self, graph: Graph, links: Links, rng: np.random.Generator) -> Counts:
        return graph.agents_named(graph.marked_leaders(links.agents), links.agents, "is_leader")
