"""Leaders chosen by chance, by degree or by name."""

import numpy as np

from sim.parts.graphs.base import Graph
from sim.parts.graphs.links import Links, listener_counts
from sim.parts.leaders.base import LeaderFraction, Leaders
from sim.runtime.compiler.arrays import Counts
from sim.runtime.errors import ModelError


class RandomLeaders(LeaderFraction):
    """A uniform sample of the agents leads, as in the paper.

    For one seed, a larger fraction keeps the leaders of a smaller one.

    Examples
    --------
    >>> network = popsweep.design_network(leaders=popsweep.RandomLeaders(fraction=0.2), agents=100)
    >>> sum(leads for _, leads in network.nodes(data="is_leader"))
    20
    """

    def choose(self, graph: Graph, links: Links, rng: np.random.Generator) -> Counts:
        return rng.permutation(links.agents)[: self.count(links.agents)]


class DegreeLeaders(LeaderFraction):
    """The agents with the most listeners lead. Ties are broken at random.

    Examples
    --------
    >>> star = popsweep.Model(graph=popsweep.Star(), agents=10)
    >>> popsweep.design_network(star, leaders=popsweep.DegreeLeaders()).nodes[0]["is_leader"]
    True
    """

    def choose(self, graph: Graph, links: Links, rng: np.random.Generator) -> Counts:
        order = np.lexsort((rng.permutation(links.agents), -listener_counts(links)))
        return order[: self.count(links.agents)]


class ListedLeaders(Leaders):
    """The agents that you name lead.

    Parameters
    ----------
    names
        The leaders' nodes. A generated graph's are named 0, 1, 2 and so on.

    Examples
    --------
    >>> network = popsweep.design_network(leaders=popsweep.ListedLeaders(names=[7]), agents=100)
    >>> [node for node, leads in network.nodes(data="is_leader") if leads]
    [7]
    """

    names: tuple[str | int, ...]

    def count(self, agents: int) -> int:
        return len({str(name) for name in self.names})

    def check(self, graph: Graph, agents: int) -> None:
        graph.agents_named(self.names, agents, "leaders.names")

    def choose(self, graph: Graph, links: Links, rng: np.random.Generator) -> Counts:
        return graph.agents_named(self.names, links.agents, "leaders.names")


class MarkedLeaders(Leaders):
    """The nodes whose attribute `is_leader` is true lead, as in a designed network.

    Examples
    --------
    >>> designed = popsweep.design_network(agents=100)
    >>> run = popsweep.simulate(graph=designed, leaders=popsweep.MarkedLeaders(), horizon=20)
    """

    def count(self, agents: int) -> int:
        """Return the least number of leaders, since `check` refuses a graph with none."""
        return 1

    def check(self, graph: Graph, agents: int) -> None:
        if not graph.marked_leaders(agents):
            raise ModelError(
                "leaders=marked needs GraphML or networkx nodes whose `is_leader` is true."
            )

    def choose(self, graph: Graph, links: Links, rng: np.random.Generator) -> Counts:
        return graph.agents_named(graph.marked_leaders(links.agents), links.agents, "is_leader")
