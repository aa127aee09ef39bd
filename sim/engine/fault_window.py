"""Some agents, over some ticks."""

import numpy as np

from sim.runtime.compiler.arrays import Flags
from sim.runtime.compiler.records import Record

FOR_GOOD = 2**62


def reachable(tick: int | None) -> int:
    """Fit a tick, or None for never, into 64 bits. No run gets as far as FOR_GOOD."""
    return FOR_GOOD if tick is None else min(tick, FOR_GOOD)


class FaultWindow(Record):
    """The agents whom faults strike, from tick `start` up to but not including `stop`."""

    is_struck: Flags
    start: int
    stop: int

    def is_on(self, tick: int) -> bool:
        """Return whether the faults are in force at this tick."""
        return self.start <= tick < self.stop

    def strikes(self, agent: int, tick: int) -> bool:
        """Return whether they bear on this agent then."""
        return self.start <= tick < self.stop and self.is_struck[agent]


def no_fault_window(agents: int = 0) -> FaultWindow:
    """Return a window that never begins."""
    return FaultWindow(is_struck=np.zeros(agents, bool), start=FOR_GOOD, stop=FOR_GOOD)
