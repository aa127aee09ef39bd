"""One message for each follower and tick."""

from sim.compiler.arrays import Table, Vector
from sim.estimators.base import Communicating
from sim.now.at_tick import AtTick, observe, working_links


class Gossip(Communicating):
    """A follower averages its own estimate with that of one random neighbour that it hears."""

    @staticmethod
    def update(now: AtTick, before: Table, table: Table, params: Vector) -> None:
        for agent in now.channel.followers:
            sources, first, last = working_links(now, agent)
            if last > first:
                other = sources[first + int(now.rng.random() * (last - first))]
                for task in range(len(now.payoffs)):
                    table[agent, task] = (before[agent, task] + before[other, task]) / 2
        observe(now, table, 0)
