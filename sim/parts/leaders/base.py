"""The contract of a leader choice: which agents observe the payoffs."""

from abc import abstractmethod

import numpy as np

from sim.parts.graphs.base import Graph
from sim.parts.graphs.links import Links
from sim.parts.part import Fraction, NonNegative, Part
from sim.runtime.compiler.arrays import Counts


class Leaders(Part):
    """Which agents measure the payoffs. The others, the followers, only hear of them.

    Parameters
    ----------
    relative_rate
        The factor by which leaders' clocks run faster than the others'.
    """

    _key_prefix = "leaders."

    relative_rate: NonNegative = 1.0

    @abstractmethod
    def count(self, agents: int) -> int:
        """Return the number of leaders among so many agents."""

    @abstractmethod
    def choose(self, graph: Graph, links: Links, rng: np.random.Generator) -> Counts:
        """Return the leaders' numbers."""

    def check(self, graph: Graph, agents: int) -> None:
        """Raise ModelError if the choice cannot be made on this graph."""


class LeaderFraction(Leaders):
    """A choice of a set share of the agents.

    Parameters
    ----------
    fraction
        The share of the agents who lead.
    """

    fraction: Fraction = 0.1

    def count(self, agents: int) -> int:
        return round(self.fraction * agents)
