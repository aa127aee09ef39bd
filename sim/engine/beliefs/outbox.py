"""What agents send, where that is not just what they hold: latency, threshold and quantum."""

import numpy as np

from sim.engine.fault_window import FaultWindow
from sim.runtime.compiler.arrays import Flags, Table, Vector, unsigned
from sim.runtime.compiler.records import Record

_FINENESS = 2.0**24
"""A mean of rounded values often lies halfway. It goes to the even side, however it was summed."""


class Outbox(Record):
    """The message that each agent last sent, as of each of the recent ticks."""

    messages: Table
    is_news: Flags
    """A block of rows for each recent tick, reused in turn, and whether each was sent just then."""
    blocks: int
    first_column: int
    last_column: int
    """The threshold and the quantum apply to `range(first_column, last_column)`."""
    threshold: float
    """It is negative if agents always send."""
    quantum: float
    period: int
    crash: FaultWindow
    audience: Vector
    """How many agents hear each one."""
    saved: float = 0.0
    """How many messages were not sent, though the links were open."""

    def send(self, tick: int, table: Table) -> None:
        """Write the messages of this tick, from the estimates before it."""
        agents = len(table)
        is_open = tick % self.period == 0
        earlier = self.block_of(tick - 1)
        present = self.block_of(tick)
        for agent in range(agents):
            own = table[agent]
            last = self.messages[earlier + agent]
            message = present + agent
            sends = is_open and not self.crash.strikes(agent, tick) and self._has_news(own, last)
            self.is_news[message] = sends
            if sends:
                self._write(own, self.messages[message])
            elif earlier != present:
                for column in range(unsigned(len(own))):
                    self.messages[message, column] = last[column]
            if is_open and not sends:
                self.saved += self.audience[agent]

    def block_of(self, tick: int) -> int:
        """Return the first row of this tick's messages.

        Before tick 1 they are the initial estimates.
        """
        return tick % self.blocks * (len(self.is_news) // self.blocks)

    def _has_news(self, own: Vector, last: Vector) -> bool:
        if self.threshold < 0:
            return True
        change = 0.0
        for column in range(unsigned(self.first_column), unsigned(self.last_column)):
            change = max(change, abs(own[column] - last[column]))
        return change > self.threshold

    def _write(self, own: Vector, message: Vector) -> None:
        quantum = self.quantum
        for column in range(unsigned(len(own))):
            message[column] = own[column]
        if quantum:
            for column in range(unsigned(self.first_column), unsigned(self.last_column)):
                steps = np.rint(own[column] / quantum * _FINENESS) / _FINENESS
                message[column] = np.rint(steps) * quantum
