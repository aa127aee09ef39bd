"""What is to happen, in order of time."""

import numpy as np

from sim.runtime.compiler.arrays import Counts, Vector
from sim.runtime.compiler.records import Record


class EventHeap(Record):
    """A binary heap of times, each with a whole number that says what then happens."""

    times: Vector
    entries: Counts
    size: int = 0

    def next_time(self) -> float:
        """Return the earliest time, or infinity."""
        return self.times[0] if self.size else np.inf

    def push(self, time: float, entry: int) -> None:
        """Add an entry. There must be room for it."""
        times = self.times
        entries = self.entries
        place = self.size
        while place and times[(place - 1) // 2] > time:
            parent = (place - 1) // 2
            times[place] = times[parent]
            entries[place] = entries[parent]
            place = parent
        times[place] = time
        entries[place] = entry
        self.size = self.size + 1

    def pop(self) -> int:
        """Take out the earliest entry."""
        times = self.times
        entries = self.entries
        place = 0
        self.size = size = self.size - 1
        first = entries[0]
        time = times[size]
        while 2 * place + 1 < size:
            child = 2 * place + 1
            # This goes to the earlier child without a branch, which would often be mispredicted.
            child += times[child + 1] < times[child]
            if times[child] >= time:
                break
            times[place] = times[child]
            entries[place] = entries[child]
            place = child
        times[place] = time
        entries[place] = entries[size]
        return first


def empty_event_heap(room: int) -> EventHeap:
    """Return a heap that can hold so many entries."""
    return EventHeap(times=np.zeros(room), entries=np.zeros(room, np.int64))
