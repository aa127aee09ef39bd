"""Agents by group and strategy, so that one of a kind can be drawn in O(1)."""

import numpy as np

from sim.compiler.arrays import Counts, IndexTable, Indices
from sim.compiler.records import Record


class Buckets(Record):
    """Bucket g·n + s holds the agents of group g who play s."""

    members: IndexTable
    sizes: Counts
    strategies: Indices

    def move(self, bucket: int, slot: int, current: int, target: int) -> None:
        """Move the agent in this slot of a bucket to the bucket of its new strategy."""
        members, sizes, destination = self.members, self.sizes, bucket - current + target
        agent = members[bucket, slot]
        sizes[bucket] -= 1
        members[bucket, slot] = members[bucket, sizes[bucket]]
        members[destination, sizes[destination]] = agent
        sizes[destination] += 1
        self.strategies[agent] = target


def sort_into_buckets(
    strategies: Indices, choices: int, group_of: np.ndarray, groups: int
) -> Buckets:
    """Buckets for agents with these strategies, out of `choices`, and these groups."""
    buckets = group_of * choices + strategies
    sizes = np.bincount(buckets, minlength=groups * choices)
    members = np.empty((len(sizes), len(strategies)), np.uint32)
    for bucket, size in enumerate(sizes):
        members[bucket, :size] = np.flatnonzero(buckets == bucket)
    return Buckets(members=members, sizes=sizes, strategies=strategies)
