"""Choose the quickest sampler that the parts allow."""

from typing import Any

import numpy as np

from sim.clocks.waiting import LAWS, Wait
from sim.compiler.arrays import Flags
from sim.compiler.jit import kernel
from sim.engine.beliefs.instant import Informed, OnRevising
from sim.engine.beliefs.start import view_at_ring
from sim.engine.samplers.base import Sampler
from sim.engine.samplers.counts import CountsInOrder, CountsInTime
from sim.engine.samplers.every_ring import Poisson
from sim.engine.samplers.frontier import start_frontier
from sim.engine.samplers.lanes import lane_fields
from sim.engine.samplers.neighbourly import start_neighbourly
from sim.engine.samplers.queue import Queue
from sim.engine.samplers.thinning import start_thinning
from sim.games.task import TaskGame
from sim.graphs.links import Links
from sim.plan import Plan

_MOST_STRATEGIES_FOR_COUNTS = 500


def start_sampler(
    plan: Plan, links: Links, is_leader: Flags, common: dict[str, Any], plain: bool
) -> Sampler:
    """`common` has the fields of a Sampler. With `plain`, no shortcut is taken."""
    rules, crowd = plan.population_rules, common["crowd"]
    if plain or plan.clock.law != "exponential":
        return _start_queue(plan, _ring_fields(plan, links, is_leader, common))
    has_bounds = any(rule.monotone for rule in rules) and not plan.agent_rules
    if not has_bounds or isinstance(common["beliefs"], OnRevising):
        fields = _ring_fields(plan, links, is_leader, common)
        paces, stream = fields["paces"], common["rng"].integers(2**64, size=1, dtype=np.uint64)
        fields |= {"top_pace": paces.max(), "is_level": not np.ptp(paces), "stream": stream}
        is_sparse = not (plan.graph.moves or links.is_complete)
        if is_sparse and all(rule.only_copies for rule in rules) and plan.plays_neighbours:
            return start_frontier(links, fields)
        return Poisson(**fields)
    if not (isinstance(common["beliefs"], Informed) and _counts_suffice(plan)):
        return start_thinning(plan, is_leader, common)
    if plan.game.is_static:
        return CountsInOrder(**lane_fields(plan, common), units=crowd.masses / crowd.peers)
    return CountsInTime(**lane_fields(plan, common))


def _counts_suffice(plan: Plan) -> bool:
    """And pay. Separate tasks bound their own payoffs, which skips more rings."""
    return (
        not plan.has_leaders
        and all(rule.monotone and rule.bounds_shares for rule in plan.population_rules)
        and plan.game.strategies <= _MOST_STRATEGIES_FOR_COUNTS
        and not isinstance(plan.game, TaskGame)
    )


def _ring_fields(
    plan: Plan, links: Links, is_leader: Flags, common: dict[str, Any]
) -> dict[str, Any]:
    crowd, state, now = common["crowd"], common["state"], None
    if plan.agent_rules:
        now = view_at_ring(plan, links, state, crowd, common["beliefs"].estimate, common["rng"])
    paces = common["rules"].paces[crowd.strategies] * np.where(
        is_leader, plan.leaders.relative_rate, 1
    )
    sees_state = any(
        rule.reads("payoffs") or (bool(plan.game.q0) and rule.reads("q"))
        for rule in plan.agent_rules
    )
    own = {"now": now, "paces": paces, "keeps_state_current": sees_state}
    own["may_decline"] = isinstance(common["beliefs"], OnRevising)
    return common | own | {"neighbourly": start_neighbourly(plan, now)}


def _start_queue(plan: Plan, fields: dict[str, Any]) -> Queue:
    (wait, params), agents = plan.clock.waiting_kernel(), plan.population
    ringers, together, choices = np.zeros((3, agents), np.uint32)
    return Queue(
        **fields,
        wait=kernel(wait, Wait, None if plan.clock.law in LAWS else plan.clock),
        wait_params=params,
        left=np.zeros(agents),
        times=np.zeros(agents),
        ringers=ringers,
        together=together,
        choices=choices,
    )
