"""Choose the quickest sampler that the parts allow."""

import numpy as np

from sim.engine.beliefs.instant import Informed, OnRevising
from sim.engine.beliefs.start import view_at_ring
from sim.engine.samplers.base import Sampler, SamplerFields
from sim.engine.samplers.births import start_births
from sim.engine.samplers.by_population import start_by_population
from sim.engine.samplers.counts import CountsInOrder, CountsInTime
from sim.engine.samplers.every_ring import Poisson, RingFields, poisson_fields
from sim.engine.samplers.frontier import start_frontier
from sim.engine.samplers.neighbourly import start_neighbourly
from sim.engine.samplers.queue import start_queue
from sim.engine.samplers.rejection import rejection_fields
from sim.engine.samplers.thinning import start_thinning
from sim.engine.states.stateless import Stateless
from sim.parts.clocks.base import Heed
from sim.parts.context.at_ring import AtRing
from sim.parts.games.task import TaskGame
from sim.parts.graphs.links import Links
from sim.plan.features.births import has_births
from sim.plan.features.kinds import kinds_of
from sim.plan.plan import Plan
from sim.plan.support import has_absences
from sim.runtime.compiler.arrays import Flags
from sim.runtime.compiler.jit import kernel
from sim.runtime.compiler.records import ABSENT
from sim.runtime.fingerprint.sources import is_ours

_MOST_STRATEGIES_FOR_COUNTS = 500
"""A sampler by counts keeps a bound for each pair of strategies."""


def start_sampler(
    plan: Plan, links: Links, is_leader: Flags, common: SamplerFields, plain: bool
) -> Sampler:
    """The sampler for a plan. With `plain`, no shortcut is taken."""
    rules = plan.all_rules
    agent_state = common["agent_state"]
    if plain or plan.clock.law != "exponential":
        return start_queue(plan, _ring_fields(plan, links, is_leader, common))
    has_bounds = any(rule.monotone for rule in rules) and not plan.agent_rules
    if plan.clock.heeds:
        return Poisson(**poisson_fields(_ring_fields(plan, links, is_leader, common)))
    if not has_bounds or isinstance(common["beliefs"], OnRevising):
        fields = poisson_fields(_ring_fields(plan, links, is_leader, common))
        is_sparse = not (plan.graph.moves or links.is_complete)
        copiers = [rule for rule in plan.agent_rules if rule.only_copies and rule.plays_neighbours]
        if (
            is_sparse
            and len(copiers) == len(rules)
            and not (has_absences(plan) or has_births(plan))
        ):
            return start_frontier(links, fields)
        return Poisson(**fields)
    if plan.game.populations.are_many:  # The others work out all bounds anew after a switch.
        if plan.estimator.has_table and plan.game.is_static and not has_absences(plan):
            return start_by_population(plan, is_leader, common)
        return Poisson(**poisson_fields(_ring_fields(plan, links, is_leader, common)))
    if not (isinstance(common["beliefs"], Informed) and _counts_suffice(plan)):
        return start_thinning(plan, is_leader, common)
    state = common["state"]
    if isinstance(state, Stateless) and plan.game.is_static:
        units = agent_state.masses / agent_state.peers
        return CountsInOrder(**rejection_fields(plan, common), static=state, units=units)
    return CountsInTime(**rejection_fields(plan, common))


def _counts_suffice(plan: Plan) -> bool:
    """Whether a sampler by counts is valid, and quicker than thinning.

    Separate tasks bound their own payoffs, so there thinning skips more rings.
    """
    return (
        not (plan.has_leaders or kinds_of(plan) or has_absences(plan))
        and all(rule.monotone and rule.bounds_shares for rule in plan.all_rules)
        and plan.game.strategies <= _MOST_STRATEGIES_FOR_COUNTS
        and not isinstance(plan.game, TaskGame)
    )


def _ring_fields(plan: Plan, links: Links, is_leader: Flags, common: SamplerFields) -> RingFields:
    agent_state = common["agent_state"]
    beliefs = common["beliefs"]
    clock = plan.clock
    now: AtRing = ABSENT
    if plan.agent_rules or clock.heeds:
        now = view_at_ring(
            plan, links, common["state"], agent_state, beliefs.estimate, common["rng"]
        )
    by_kind = common["rules"].paces.reshape(-1, plan.game.strategies)
    paces = by_kind[agent_state.kinds if kinds_of(plan) else 0, agent_state.strategies]
    paces[is_leader] *= plan.leaders.relative_rate
    seen = ("payoffs", "q") if plan.game.q0 else ("payoffs",)
    return RingFields(
        **common,
        now=now,
        paces=paces,
        keeps_state_current=clock.reads(*seen)
        or any(rule.reads(*seen) for rule in plan.agent_rules),
        always_estimates=isinstance(beliefs, OnRevising) or clock.reads("estimate"),
        heeds=clock.heeds,
        heeds_all=clock.heeds and not is_ours(clock.heed),
        heed=kernel(clock.heed, Heed, clock) if clock.heeds else ABSENT,
        clock_memories=np.zeros((plan.n_agents, clock.memory_in(plan.game))),
        births=start_births(plan, now),
        neighbourly=start_neighbourly(plan, now),
    )
