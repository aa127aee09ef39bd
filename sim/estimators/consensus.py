"""The paper's Example 3."""

from sim.compiler.arrays import Table, Vector
from sim.estimators.base import Linear
from sim.now.at_tick import AtTick, average, observe


class Consensus(Linear):
    """Leaders measure the payoffs. Followers average what their neighbours held before."""

    _is_linear = True

    @staticmethod
    def update(now: AtTick, before: Table, table: Table, params: Vector) -> None:
        average(now, before, table, 0)
        observe(now, table, 0)
