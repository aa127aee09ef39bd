"""The contract of a graph model."""

import difflib
import unicodedata
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from sim.parts.graphs.links import Links, is_strongly_connected
from sim.parts.part import Part
from sim.runtime.compiler.arrays import Counts, Table, Vector
from sim.runtime.errors import ModelError
from sim.runtime.fingerprint.digests import fingerprint
from sim.runtime.streams import Stream

MOST_DRAWS = 100


class Graph(Part):
    """Who hears whom. A part of this kind draws the links for each seed."""

    _key_prefix = "graph."

    cheap_to_check: ClassVar[bool] = False
    """`check` alone tells whether the graph will connect, with no need for a trial draw."""
    bytes_per_edge: ClassVar[int] = 300
    """Peak memory while drawing, for each directed edge. The default is that of networkx."""

    moves: ClassVar[bool] = False
    """The links change from tick to tick. See `MovingGraph`."""

    @abstractmethod
    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        """Draw the links for so many agents."""

    @property
    def is_random(self) -> bool:
        """Return whether the graph is drawn at random.

        A random graph is redrawn until it is strongly connected.
        """
        return True

    def identity(self, agents: int) -> str:
        """Return what stands for the graph in the key of a stored run."""
        return fingerprint(self)

    def needs_each_seed_checked(self) -> bool:
        """Return whether a seed's links could change while `identity` stays as it is."""
        return False

    def expected_edges(self, agents: int) -> float:
        """Return roughly how many directed edges are held in memory."""
        return 20.0 * agents

    def size(self, agents: int) -> int:
        """Return the number of nodes, given the number asked for."""
        return agents

    def names(self, agents: int) -> Sequence[str]:
        """Return the agents' names."""
        return [str(agent) for agent in range(agents)]

    def is_renumbered(self, agents: int) -> bool:
        """Return whether the agents may be in another order than their user has in mind."""
        return False

    def width(self, agents: int) -> int:
        """Return the length of the rows in which the agents stand, if they do.

        They are then drawn as an image.
        """
        return 0

    def marked_leaders(self, agents: int) -> Sequence[str]:
        """Return the names of the nodes that the graph itself marks as leaders."""
        return ()

    def aliases(self) -> Mapping[str, str]:
        """Return other names for nodes, such as their labels."""
        return {}

    def agents_named(self, names: Iterable[str | int], agents: int, key: str) -> Counts:
        """Return their numbers, each once and in rising order.

        `key` is the setting that lists them.
        """
        return np.unique(self.numbers_of(names, agents, key))

    def numbers_of(self, names: Iterable[str | int], agents: int, key: str) -> Counts:
        """Return the number of the agent who has each of these names, in their order."""
        number = {name: index for index, name in enumerate(self.names(agents))}
        number = {a: number[name] for a, name in self.aliases().items() if name in number} | number
        wanted = [unicodedata.normalize("NFC", str(name)) for name in names]
        for name in wanted:
            if name not in number:
                near = difflib.get_close_matches(name, sorted(number), n=3, cutoff=0)
                raise ModelError(
                    f"{key} has {name!r}, which is no node of the graph. "
                    f"The nearest names are {', '.join(map(repr, near))}."
                )
        return np.array([number[name] for name in wanted], np.int64)

    def notes(self, agents: int = 0) -> Sequence[str]:
        """Return what the user should know about how the graph was read."""
        return ()

    def check(self, agents: int) -> None:
        """Raise ModelError if there is no such graph on this many agents."""

    def links(self, agents: int, seed: int) -> Links:
        """Return the links for a seed. A random graph is drawn until it is strongly connected."""
        rng = Stream.GRAPH.generator(seed)
        for _ in range(MOST_DRAWS):
            links = self.draw(agents, rng)
            if not self.is_random or is_strongly_connected(links):
                return links
        settings = ", ".join(f"graph.{key}={value}" for key, value in self if value is not None)
        raise ModelError(
            f"The graph ({settings}) is too sparse to connect {agents} agents: none of "
            f"{MOST_DRAWS} draws was strongly connected. Give it more edges."
        )


class Movement(NamedTuple):
    """The links in force, with whatever a moving graph needs to change them."""

    links: Links
    params: Vector
    reals: Table
    integers: Counts


Rewire = Callable[[int, Movement, np.random.Generator], None]


class MovingGraph(Graph):
    """`draw` gives the links by which leaders are chosen. They need not be connected."""

    moves = True
    cheap_to_check = True

    @property
    def is_random(self) -> bool:
        return False

    @abstractmethod
    def movement(self, agents: int, rng: np.random.Generator) -> Movement:
        """Return the record that moves the graph from tick to tick."""

    @staticmethod
    @abstractmethod
    def rewire(tick: int, movement: Movement, rng: np.random.Generator) -> None:
        """Set the links that hold from just after the last tick up to `tick`."""


def require_degree_below(agents: int, key: str, degree: float) -> None:
    """Refuse a degree that so few agents cannot have."""
    if degree >= agents:
        raise ModelError(f"graph.{key}={degree:g} must be less than agents={agents}.")
