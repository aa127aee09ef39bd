"""What every way of playing the revisions has in common."""

from typing import Any

from sim.compiler.helpers import by_type, helper
from sim.engine.worlds.base import Laws
from sim.estimators.base import Estimate
from sim.rules.base import Row

CANDIDATES, SWITCHES, RESCALED = range(3)
_ROUNDING = 1e-9


@by_type
def revise(way: Any, laws: Laws, row: Row, estimate: Estimate, state: Any, tick: int) -> None:
    """All revisions between `tick` and the next. Every way has `rules`, `tally` and `expiry`."""
    raise NotImplementedError


@helper
def require_within(chance: float, bound: float) -> None:
    if chance > bound + _ROUNDING:
        raise ValueError(
            "a thinning bound was exceeded: the rule is not monotone, or reads the shares, "
            "against what it declares"
        )
