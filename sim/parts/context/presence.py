"""Who is away, and why."""

from functools import cache

import numpy as np

from sim.runtime.compiler.arrays import Indices
from sim.runtime.compiler.records import Record

TRAVELLING = 1
CRASHED = 2


class Presence(Record):
    """An agent who is away counts in no share, and its rings are lost."""

    reasons: Indices
    """Each agent has the sum of TRAVELLING and CRASHED, as they apply. It is empty if neither can.
    """
    crashed: int = 0
    """How many have crashed."""

    def is_away(self, agent: int) -> bool:
        """Return whether it is away for any reason."""
        return len(self.reasons) > 0 and self.reasons[agent] != 0

    def has_crashed(self, agent: int) -> bool:
        """Return whether it is down, so that nobody hears it."""
        return self.crashed > 0 and self.reasons[agent] >= CRASHED


@cache
def everyone_present() -> Presence:
    """Return the record for a model in which nobody is ever away."""
    return Presence(reasons=np.empty(0, np.uint32))
