"""Measurement by those who do the work."""

from sim.compiler.arrays import Table, Vector
from sim.estimators.base import Communicating
from sim.now.at_tick import AtTick, average, measure_by, observe


class OwnTask(Communicating):
    """Each agent measures the task that it works on, and averages its neighbours for the others.

    Leaders measure every task, but none is needed.

    Examples
    --------
    >>> run = popsweep.simulate(estimator=popsweep.OwnTask(), agents=200, horizon=20)
    """

    needs_leaders = False

    @staticmethod
    def update(now: AtTick, before: Table, table: Table, params: Vector) -> None:
        average(now, before, table, 0)
        for agent in now.channel.followers:
            task = now.strategies[agent]
            table[agent, task] = measure_by(now, agent, task)
        observe(now, table, 0)
