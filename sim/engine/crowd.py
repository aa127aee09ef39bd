"""Who plays what. Agents are kept in buckets by group and strategy, to be drawn in O(1)."""

from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Counts, Flags, IndexTable, Indices, Vector
from sim.compiler.helpers import helper
from sim.games.base import Game
from sim.games.populations import largest_remainder

GROUPS = 2
"""Followers, then leaders. Their estimates differ, so each group gets its own thinning bound."""


class Crowd(NamedTuple):
    strategies: Indices
    members: IndexTable
    sizes: Counts
    shares: Vector
    within: Vector
    """The shares, scaled to sum to 1 in each population."""
    peers: Vector
    masses: Vector
    """For each strategy, its population's head count and mass."""


def gather_crowd(game: Game, is_leader: Flags, rng: np.random.Generator) -> Crowd:
    """Match masses and shares by largest remainder, and hand out the strategies at random."""
    populations, shares = game.populations, game.initial_shares()
    agents, choices, heads = len(is_leader), len(shares), populations.head_counts(len(is_leader))
    parts = zip(populations.slices, populations.masses, heads, strict=True)
    counts = np.concatenate([largest_remainder(shares[at] / mass, n) for at, mass, n in parts])
    peers, masses = (
        np.array(v, float)[populations.of_strategy] for v in (heads, populations.masses)
    )
    strategies = rng.permutation(np.repeat(np.arange(choices, dtype=np.uint32), counts))
    buckets = is_leader * choices + strategies
    sizes = np.bincount(buckets, minlength=GROUPS * choices)
    members = np.empty((len(sizes), agents), np.uint32)
    for bucket, size in enumerate(sizes):
        members[bucket, :size] = np.flatnonzero(buckets == bucket)
    return Crowd(strategies, members, sizes, counts / peers * masses, counts / peers, peers, masses)


@helper
def switch(crowd: Crowd, bucket: int, slot: int, current: int, target: int) -> None:
    agent, destination = crowd.members[bucket, slot], bucket - current + target
    crowd.sizes[bucket] -= 1
    crowd.members[bucket, slot] = crowd.members[bucket, crowd.sizes[bucket]]
    crowd.members[destination, crowd.sizes[destination]] = agent
    crowd.sizes[destination] += 1
    crowd.strategies[agent] = target
    for strategy in (current, target):
        recount(crowd, strategy, crowd.sizes[strategy] + crowd.sizes[len(crowd.shares) + strategy])


@helper
def recount(crowd: Crowd, strategy: int, players: int) -> float:
    """Return the strategy's share."""
    crowd.within[strategy] = within = players / crowd.peers[strategy]
    crowd.shares[strategy] = share = within * crowd.masses[strategy]
    return share
