"""Who plays what."""

import numpy as np

from sim.compiler.arrays import Counts, Indices, Vector
from sim.compiler.records import Record
from sim.games.populations import largest_remainder
from sim.plan import Plan


class Crowd(Record):
    strategies: Indices
    """For each agent. A sampler that keeps only counts leaves them as they began."""
    counts: Counts
    shares: Vector
    within: Vector
    """The shares, scaled to sum to 1 in each population."""
    peers: Vector
    masses: Vector
    """For each strategy, its population's head count and mass."""

    def move_one(self, left: int, joined: int) -> None:
        self.counts[left] -= 1
        self.counts[joined] += 1
        self.recount(left)
        self.recount(joined)

    def recount(self, strategy: int) -> None:
        self.within[strategy] = within = self.counts[strategy] / self.peers[strategy]
        self.shares[strategy] = within * self.masses[strategy]


def gather_crowd(plan: Plan, rng: np.random.Generator) -> Crowd:
    """Unless the model has a `start`, match the shares by largest remainder, and deal at random."""
    populations, shares = plan.game.populations, plan.game.initial_shares()
    if plan.start is None:
        heads = populations.head_counts(plan.population)
        parts = zip(populations.slices, populations.masses, heads, strict=True)
        counts = np.concatenate([largest_remainder(shares[at] / mass, n) for at, mass, n in parts])
        strategies = rng.permutation(np.repeat(np.arange(len(shares), dtype=np.uint32), counts))
    else:
        strategies = np.array(plan.start, np.uint32)
        counts = np.bincount(strategies, minlength=len(shares))
    numbers = populations.of_strategy
    peers, masses = np.bincount(numbers, counts)[numbers], populations.masses[numbers]
    return Crowd(
        strategies=strategies,
        counts=counts,
        shares=counts / peers * masses,
        within=counts / peers,
        peers=peers.astype(float),
        masses=masses,
    )
