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
        """The earliest time, or infinity."""
        return self.times[0] if self.size else np.inf

    def push(self, time: float, entry: int) -> None:
        """Add an entry. There must be room for it."""
        times, entries, place = self.times, self.entries, self.size
        while place and times[(place - 1) // 2] > time:
            parent = (place - 1) // 2
            times[place], entries[place], place = times[parent], entries[parent], parent
        times[place], entries[place], self.size = time, entry, self.size + 1

    def pop(self) -> int:
        """Take out the earliest entry."""
        times, entries, place = self.times, self.entries, 0
        self.size = size = self.size - 1
        first, time = entries[0], times[size]
        while 2 * place + 1 < size:
            child = 2 * place + 1
            child += times[child + 1] < times[child]
            if times[child] >= time:
                break
            times[place], entries[place], place = times[child], entries[child], child
        times[place], entries[place] = time, entries[size]
        return first


def empty_event_heap(room: int) -> EventHeap:
    """One that can hold so many entries."""
    return EventHeap(times=np.zeros(room), entries=np.zeros(room, np.int64))
