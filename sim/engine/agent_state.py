"""Who plays what."""

import numpy as np

from sim.parts.context.presence import Presence, everyone_present
from sim.parts.games.populations import largest_remainder
from sim.plan.features.kinds import deal_kinds, kinds_of
from sim.plan.plan import Plan
from sim.plan.support import has_absences
from sim.runtime.compiler.arrays import Counts, Indices, Vector
from sim.runtime.compiler.records import Record
from sim.runtime.streams import Stream


class AgentState(Record):
    """The agents' strategies, and the counts and shares that follow from them."""

    strategies: Indices
    """Each agent's strategy, or the one to which it travels.

    A sampler that keeps only counts leaves these as they began.
    """
    counts: Counts
    shares: Vector
    within: Vector
    """The shares, scaled to sum to 1 in each population."""
    peers: Vector
    masses: Vector
    """The head count and the mass of each strategy's population."""
    kinds: Indices
    """Each agent's kind. This and the next two are empty in a model without kinds."""
    kind_counts: Counts
    by_kind: Vector
    """The count and the share of kind k's players of strategy s stand at k·n + s."""
    presence: Presence

    def place_of(self, agent: int, strategy: int) -> int:
        """Return the place k·n + s of this agent's kind k on the strategy s."""
        return self.kinds[agent] * len(self.shares) + strategy if len(self.kinds) else strategy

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

    def count_in_kind(self, agent: int, strategy: int, change: int) -> None:
        """Count one more or one fewer of the agent's kind on this strategy."""
        if len(self.kinds):
            place = self.place_of(agent, strategy)
            self.kind_counts[place] += change
            within = self.kind_counts[place] / self.peers[strategy]
            self.by_kind[place] = within * self.masses[strategy]


def start_agent_state(plan: Plan, seed: int) -> AgentState:
    """Return the agents at tick 0, as `start` lists them or dealt at random by the shares."""
    populations = plan.game.populations
    n = plan.game.strategies
    strategies = _deal_strategies(plan, Stream.STRATEGIES.generator(seed))
    kinds = np.empty(0, np.uint32)
    kind_counts = np.empty((0, n), np.int64)
    if kinds_of(plan):
        kinds = deal_kinds(plan, strategies, Stream.KINDS.generator(seed))
        places = kinds.astype(np.int64) * n + strategies
        kind_counts = np.bincount(places, minlength=len(kinds_of(plan)) * n).reshape(-1, n)
    counts = np.bincount(strategies, minlength=n)
    numbers = populations.of_strategy
    peers = np.bincount(numbers, counts)[numbers]
    masses = populations.masses[numbers]
    presence = everyone_present()
    if has_absences(plan):
        presence = Presence(reasons=np.zeros(len(strategies), np.uint32))
    return AgentState(
        strategies=strategies,
        counts=counts,
        shares=counts / peers * masses,
        within=counts / peers,
        peers=peers.astype(float),
        masses=masses,
        kinds=kinds,
        kind_counts=kind_counts.ravel(),
        by_kind=(kind_counts / peers * masses).ravel(),
        presence=presence,
    )


def _deal_strategies(plan: Plan, rng: np.random.Generator) -> Indices:
    if plan.start is not None:
        return np.array(plan.start, np.uint32)
    populations = plan.game.populations
    shares = plan.game.initial_shares()
    heads = populations.head_counts(plan.n_agents)
    parts = zip(populations.slices, populations.masses, heads, strict=True)
    counts = np.concatenate([largest_remainder(shares[at] / mass, n) for at, mass, n in parts])
    return rng.permutation(np.repeat(np.arange(len(shares), dtype=np.uint32), counts))
