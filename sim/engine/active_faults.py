"""Faults in play: whom they strike on one seed, and the change when they begin."""

from dataclasses import dataclass

import numpy as np

from sim.compiler.arrays import Flags
from sim.engine.beliefs.channels import open_channel
from sim.engine.beliefs.start import view_of_liars
from sim.engine.beliefs.tabled import Deceived, Direct
from sim.engine.motion import Motion, MovingLinks
from sim.engine.samplers.base import Sampler
from sim.estimators.base import Communicating
from sim.faults import Striking
from sim.graphs.links import hops_from, link_ends, only
from sim.network.network import Network
from sim.plan import Plan
from sim.streams import Stream


@dataclass(frozen=True)
class ActiveFaults:
    """The model's faults on one seed."""

    plan: Plan
    network: Network | None
    is_struck: Flags
    rng: np.random.Generator
    first_tick: int
    """The faults come into force before the revisions that lead up to this tick."""

    def begin(self, sampler: Sampler, motion: Motion) -> None:
        """Stop the clocks of those who are struck, or change who measures."""
        plan, beliefs = self.plan, sampler.beliefs
        if plan.faults.stops_revisions:
            sampler.schedule.is_stopped = self.is_struck
            return
        assert self.network and isinstance(beliefs, Direct)
        assert isinstance(plan.estimator, Communicating)
        is_leader, now = self.network.is_leader, beliefs.now
        now.is_leader = plan.faults.measurers(is_leader, self.is_struck)
        now.channel = open_channel(
            plan.estimator, now.channel.links, now.is_leader, plan.graph.moves, now.rng
        )
        if isinstance(beliefs, Deceived):
            beliefs.is_liar, beliefs.has_begun = self.is_struck, True
            beliefs.lying = view_of_liars(plan, now, self.is_struck, self.rng)
        if isinstance(motion, MovingLinks):
            motion.follow(is_leader & ~self.is_struck, self.first_tick <= 1)

    def describe(self, horizon: int) -> dict[str, float]:
        """How many are struck, and how many cut off. On a moving graph, `unreached` tells that."""
        plan, network, is_struck = self.plan, self.network, self.is_struck
        found = {"struck": float(is_struck.sum()), "cut_off": np.nan}
        if not (network and plan.faults.alters_messages) or plan.graph.moves:
            return found
        links, is_lying = network.links, is_struck & ~network.is_leader
        if is_lying.any() and not links.is_complete:  # A liar passes nothing on.
            links = only(links, ~is_lying[link_ends(links)[1]])
        is_cut = hops_from(links, network.is_leader & ~is_struck) < 0
        is_cut &= (network.distances >= 0) & ~is_lying & (self.first_tick <= horizon)
        return found | {"cut_off": float(is_cut.sum())}


def start_faults(plan: Plan, network: Network | None, seed: int) -> ActiveFaults | None:
    """Draw who is struck. None if no faults bear on the model."""
    faults, rng = plan.faults, Stream.FAULTS.generator(seed)
    if not (plan.has_faults and isinstance(faults, Striking)):
        return None
    is_leader = network.is_leader if network else np.zeros(plan.population, bool)
    is_struck = faults.strike(plan.graph, is_leader, rng)
    return ActiveFaults(plan, network, is_struck, rng, faults.start + faults.stops_revisions)
