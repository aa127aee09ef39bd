"""The classical model."""

from sim.parts.estimators.base import Estimator


class Perfect(Estimator):
    """Everyone knows the true payoffs at the instant of revising.

    Examples
    --------
    >>> popsweep.simulate(estimator=popsweep.Perfect(), horizon=20).mean_estimate_error.item()
    0.0
    """
