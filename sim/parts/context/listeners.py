"""The links turned round: who hears each agent."""

import math

import numpy as np

from sim.parts.graphs.links import Links, unlinked
from sim.runtime.compiler.arrays import unsigned
from sim.runtime.compiler.jit import compiled_in_place
from sim.runtime.compiler.records import Record, virtual


class Listeners(Record):
    """`turned` lists the listeners of each speaker, with the links' weights."""

    links: Links
    turned: Links
    moves: bool
    as_of: int = -1
    """The tick whose links were last turned."""

    def turn_for(self, t: float) -> None:
        """Make `turned` hold at this time."""
        if self.as_of < 0 or (self.moves and self.as_of != math.ceil(t)):
            self.as_of = math.ceil(t)
            self.turn()

    @virtual
    def turn(self) -> None:
        """Sort the links by their speakers."""
        links = self.links
        turned = self.turned
        place = 0
        for agent in range(len(links.first)):
            turned.last[agent] = 0
        for agent in range(len(links.first)):
            for link in range(unsigned(links.first[agent]), unsigned(links.last[agent])):
                turned.last[links.sources[link]] += 1
        for agent in range(len(links.first)):
            turned.first[agent] = place
            place = place + turned.last[agent]
            turned.last[agent] = turned.first[agent]
        for agent in range(len(links.first)):
            for link in range(unsigned(links.first[agent]), unsigned(links.last[agent])):
                speaker = links.sources[link]
                turned.sources[turned.last[speaker]] = agent
                if len(links.weights):
                    turned.weights[turned.last[speaker]] = links.weights[link]
                turned.last[speaker] += 1


def listeners_of(links: Links, moves: bool) -> Listeners:
    """Return the links turned round, so that they list who hears each agent.

    A graph that stays is turned at once, so that copies of a run may share the result.
    """
    if links.is_complete and not moves:  # It is its own reverse.
        return Listeners(links=links, turned=links, moves=False, as_of=0)
    room = max(links.edges, len(links.sources))
    weights = np.zeros(room if len(links.weights) else 0)
    turned = unlinked(links.agents, np.zeros(room, np.uint32), weights)
    listeners = Listeners(links=links, turned=turned, moves=moves)
    if not moves:
        _turn(listeners)
    return listeners


@compiled_in_place
def _turn(listeners: Listeners) -> None:
    listeners.turn_for(0.0)
