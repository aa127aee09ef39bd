"""Measurement by those who do the work."""

from sim.compiler.arrays import Table, Vector
from sim.estimators.base import Communicating
from sim.estimators.round import Round, average, measure, observe


class OwnTask(Communicating):
    """Each agent measures its own task and averages its neighbours for the others."""

    needs_leaders = False

    @staticmethod
    def update(now: Round, held: Table, table: Table, params: Vector) -> None:
        average(now, held, table, 0)
        for agent in now.channel.followers:
            task = now.strategies[agent]
            table[agent, task] = measure(now, task)
        observe(now, table, 0)
