"""The classical model."""

from sim.compiler.arrays import Table, Vector
from sim.estimators.base import Estimator
from sim.estimators.round import Round


class Perfect(Estimator):
    """Everyone knows the true payoffs at the instant of revising."""

    communicates = False
    needs_leaders = False

    @staticmethod
    def update(now: Round, held: Table, table: Table, params: Vector) -> None:
        """There is no table to keep."""
