"""One message for each follower and tick."""

from sim.arrays import Table, Vector
from sim.estimators.base import Communicating
from sim.estimators.round import Round, neighbours, observe


class Gossip(Communicating):
    """A follower averages its own estimate with that of one random neighbour that it hears."""

    @staticmethod
    def update(now: Round, held: Table, table: Table, params: Vector) -> None:
        for agent in range(len(table)):
            if now.is_leader[agent]:
                continue
            heard = neighbours(now, agent)
            if len(heard):
                other = heard[int(now.rng.random() * len(heard))]
                for task in range(len(now.payoffs)):
                    table[agent, task] = (held[agent, task] + held[other, task]) / 2
        observe(now, table, 0)
