"""The links that work on a tick, drawn once for all that a user's estimator may ask of them."""

import numpy as np

from sim.compiler.records import Record, virtual
from sim.graphs.links import Links, unlinked
from sim.now.channel import Channel


class LinkFailures(Record):
    """The links that work on the present tick."""

    channel: Channel
    """A channel with every link, which draws the failures."""
    working: Links

    @virtual
    def draw(self) -> None:
        """Fill `working` anew."""
        channel, working, place = self.channel, self.working, 0
        for agent in range(len(working.first)):
            working.first[agent] = place
            for link in range(channel.list_working(agent)):
                working.sources[place] = channel.heard[link]
                if len(working.weights):
                    working.weights[place] = channel.heard_weights[link]
                place += 1
            working.last[agent] = place


def start_failures(channel: Channel) -> LinkFailures:
    """Room for as many working links as the channel can ever have."""
    links = channel.links
    room = max(links.edges, len(links.sources))
    weights = np.zeros(room if len(links.weights) else 0)
    return LinkFailures(
        channel=channel, working=unlinked(links.agents, np.zeros(room, np.uint32), weights)
    )
