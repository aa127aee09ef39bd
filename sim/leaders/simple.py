"""Leaders chosen by chance, by degree or by name."""

import difflib
import unicodedata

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

    def _wanted(self) -> list[str]:
        return sorted({unicodedata.normalize("NFC", str(name)) for name in self.names})

    def count(self, agents: int) -> int:
        return len(self._wanted())

    def check(self, graph: Graph, agents: int) -> None:
        known = set(graph.names(agents))
        for name in self._wanted():
            if name not in known:
                near = difflib.get_close_matches(name, sorted(known), n=3, cutoff=0)
                raise ModelError(
                    f"leaders.names has {name!r}, which is no node of the graph. "
                    f"The nearest names are {', '.join(map(repr, near))}."
                )

    def choose(self, graph: Graph, links: Links, rng: np.random.Generator) -> Counts:
        number = {name: index for index, name in enumerate(graph.names(links.agents))}
        return np.array([number[name] for name in self._wanted()], dtype=np.int64)
