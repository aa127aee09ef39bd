"""Who plays what."""

import numpy as np

from sim.compiler.arrays import Counts, Indices, Vector
from sim.compiler.records import Record
from sim.games.populations import largest_remainder
from sim.plan import Plan


class Crowd(Record):
    """The agents' strategies, and the counts and shares that follow from them."""

    strategies: Indices
    """Each agent's strategy. A sampler that keeps only counts leaves these as they began."""
    counts: Counts
    shares: Vector
    within: Vector
    """The shares, scaled to sum to 1 in each population."""
    peers: Vector
    masses: Vector
    """For each strategy, its population's head count and mass."""

    def move_one(self, left: int, joined: int) -> None:
        """Count a switch. The caller sets the agent's entry in `strategies`."""
        self.counts[left] -= 1
        self.counts[joined] += 1
        self.recount(left)
        self.recount(joined)

    def recount(self, strategy: int) -> None:
        """Bring a strategy's shares in line with its count."""
        self.within[strategy] = within = self.counts[strategy] / self.peers[strategy]
        self.shares[strategy] = within * self.masses[strategy]


def gather_crowd(plan: Plan, rng: np.random.Generator) -> Crowd:
    """The agents at tick 0: as `start` lists them, or dealt at random to match the shares."""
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
