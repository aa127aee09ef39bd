"""Agents by group and strategy, so that one of a sort can be drawn in O(1)."""

import numpy as np

from sim.parts.games.populations import Populations
from sim.runtime.compiler.arrays import Counts, Indices, unsigned
from sim.runtime.compiler.records import Record


class Buckets(Record):
    """Bucket g·n + s holds the agents of group g who play s."""

    members: Indices
    starts: Counts
    """Where each bucket begins. It has room for all of its group in its population."""
    sizes: Counts
    strategies: Indices

    def member(self, bucket: int, slot: int) -> int:
        """Return the agent in this slot of a bucket."""
        return self.members[unsigned(self.starts[bucket] + slot)]

    def move(self, bucket: int, slot: int, current: int, target: int) -> None:
        """Move the agent in this slot of a bucket to the bucket of its new strategy."""
        members = self.members
        starts = self.starts
        sizes = self.sizes
        agent = self.member(bucket, slot)
        destination = bucket - current + target
        sizes[bucket] -= 1
        members[unsigned(starts[bucket] + slot)] = self.member(bucket, sizes[bucket])
        members[unsigned(starts[destination] + sizes[destination])] = agent
        sizes[destination] += 1
        self.strategies[agent] = target


def sort_into_buckets(
    strategies: Indices, populations: Populations, group_of: np.ndarray, groups: int
) -> Buckets:
    """Return buckets for agents with these strategies, who are in these groups."""
    choices = int(populations.first[-1])
    homes = populations.of_strategy
    buckets = group_of.astype(np.int64) * choices + strategies
    sizes = np.bincount(buckets, minlength=groups * choices)
    room = np.add.reduceat(sizes.reshape(groups, -1), populations.first[:-1], axis=1)[:, homes]
    starts = room.cumsum() - room.ravel()
    members = np.empty(room.sum(), np.uint32)
    in_order = _in_order(buckets)
    shifts = starts - (sizes.cumsum() - sizes)
    members[np.arange(len(buckets)) + shifts[buckets[in_order]]] = in_order
    return Buckets(members=members, starts=starts, sizes=sizes, strategies=strategies)


def _in_order(buckets: Counts) -> Counts:
    """Return the agents in the order of their buckets.

    NumPy sorts numbers of 16 bits in linear time.
    """
    is_small = buckets.max(initial=0) < 2**16
    return np.argsort(buckets.astype(np.uint16) if is_small else buckets, kind="stable")
