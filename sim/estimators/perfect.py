"""The classical model."""

from sim.estimators.base import Estimator


class Perfect(Estimator):
    """Everyone knows the true payoffs at the instant of revising."""
