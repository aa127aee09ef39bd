"""Who plays what. Agents are kept in buckets by group and strategy, to be drawn in O(1)."""

from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Counts, Flags, IndexTable, Indices, Vector
from sim.compiler.helpers import helper

GROUPS = 2
"""Followers, then leaders. Their estimates differ, so each group gets its own thinning bound."""


class Crowd(NamedTuple):
    strategies: Indices
    members: IndexTable
    sizes: Counts
    shares: Vector


def gather_crowd(shares: Vector, is_leader: Flags, rng: np.random.Generator) -> Crowd:
    """Match the shares by largest remainder, and hand out the strategies at random."""
    agents, choices = len(is_leader), len(shares)
    counts = np.floor(shares * agents).astype(np.int64)
    by_remainder = np.argsort(counts - shares * agents, kind="stable")
    counts[by_remainder[: agents - counts.sum()]] += 1
    strategies = rng.permutation(np.repeat(np.arange(choices, dtype=np.uint32), counts))
    buckets = is_leader * choices + strategies
    sizes = np.bincount(buckets, minlength=GROUPS * choices)
    members = np.empty((len(sizes), agents), np.uint32)
    for bucket, size in enumerate(sizes):
        members[bucket, :size] = np.flatnonzero(buckets == bucket)
    return Crowd(strategies, members, sizes, counts / agents)


@helper
def switch(crowd: Crowd, bucket: int, slot: int, current: int, target: int) -> None:
    agent, destination = crowd.members[bucket, slot], bucket - current + target
    crowd.sizes[bucket] -= 1
    crowd.members[bucket, slot] = crowd.members[bucket, crowd.sizes[bucket]]
    crowd.members[destination, crowd.sizes[destination]] = agent
    crowd.sizes[destination] += 1
    crowd.strategies[agent] = target
    for strategy in (current, target):
        players = crowd.sizes[strategy] + crowd.sizes[len(crowd.shares) + strategy]
        crowd.shares[strategy] = players / len(crowd.strategies)
