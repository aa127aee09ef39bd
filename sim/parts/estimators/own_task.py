"""Measurement by those who do the work."""

from sim.parts.context.at_tick import AtTick, average, measure_by, observe
from sim.parts.estimators.base import Communicating
from sim.runtime.compiler.arrays import Table, Vector


class OwnTask(Communicating):
    """Each agent measures the task that it works on, and averages its neighbours for the others.

    Leaders measure every task, but none is needed. On roads a driver measures its route's links.

    Examples
    --------
    >>> run = popsweep.simulate(estimator=popsweep.OwnTask(), agents=200, horizon=20)
    """

    needs_leaders = False

    @staticmethod
    def update(now: AtTick, before: Table, table: Table, params: Vector) -> None:
        average(now, before, table, 0)
        routes = now.routes
        for agent in now.channel.followers:
            task = now.strategies[agent]
            if not len(routes.first):
                table[agent, task] = measure_by(now, agent, task)
                continue
            for link in routes.links[routes.first[task] : routes.first[task + 1]]:
                table[agent, link] = measure_by(now, agent, link)
        observe(now, table, 0)
