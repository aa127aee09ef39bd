"""The contract of a wiring: who listens to whom, once the graph and the leaders are drawn."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np

from sim.parts.graphs.links import Links
from sim.parts.part import Part
from sim.runtime.compiler.arrays import Flags
from sim.runtime.errors import ModelError


class Wiring(Part):
    """How a graph is changed after it is drawn and its leaders are chosen."""

    _key_prefix = "wiring."

    needs_everyone_led: ClassVar[bool] = True
    adds_links: ClassVar[bool] = False
    """The rate's broadcast then uses the result, and not the links as drawn."""
    most_agents: ClassVar[float] = np.inf

    @abstractmethod
    def rewired(self, links: Links, is_leader: Flags, rng: np.random.Generator) -> Links:
        """Return the links that the agents listen to, given those of the graph."""

    @property
    def name(self) -> str:
        """Return the override that chooses this wiring, for messages."""
        return f"wiring={type(self).__name__.lower()}"

    @property
    def leads_downhill(self) -> bool:
        """Return whether followers hear only agents who are one hop nearer to a leader."""
        return False

    def fitted_to(self, noise: float) -> Self:
        """Return the wiring with the estimator's noise for any setting that is left to it."""
        return self

    def check(self, agents: int, edges: float, leaders: int) -> None:
        """Raise ModelError if the method cannot serve a network of this size."""
        if agents > self.most_agents:
            raise ModelError(
                f"{self.name} takes at most {self.most_agents:,} agents, not {agents:,}. "
                "wiring=downhill takes any number."
            )

    def bytes_needed(self, agents: float, edges: float) -> float:
        """Return the memory that the wiring takes while it works."""
        return 0.0


class AsDrawn(Wiring):
    """Every link stays as it was drawn. This is the default.

    Examples
    --------
    >>> popsweep.Model().wiring
    AsDrawn()
    """

    needs_everyone_led = False

    def rewired(self, links: Links, is_leader: Flags, rng: np.random.Generator) -> Links:
        return links
