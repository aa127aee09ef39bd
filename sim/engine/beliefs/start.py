"""Choose the form that an estimator allows, and build the views that kernels get."""

import math
from typing import Any

import numpy as np

from sim.compiler.arrays import Flags, Indices, Vector
from sim.compiler.columns import padded_table, plain_table
from sim.compiler.jit import kernel
from sim.engine.beliefs.base import GROUPS, Beliefs
from sim.engine.beliefs.failures import start_failures
from sim.engine.beliefs.instant import Informed, OnRevising
from sim.engine.beliefs.tabled import Deceived, Direct, Reduced, Shared, Tabled
from sim.engine.crowd import Crowd
from sim.engine.states.base import GameState
from sim.estimators.base import Communicating, Estimate, Estimator, Instant, Update
from sim.fingerprint.reads import reads_argument
from sim.graphs.links import Links, complete, repack
from sim.network.network import Network
from sim.now.at_ring import AtRing
from sim.now.at_tick import AtTick
from sim.now.channel import AllToAll, Channel, Lossy, OverModes, Reliable, Silent, Weighing
from sim.plan import Plan

Generator = np.random.Generator


def start_beliefs(
    plan: Plan,
    network: Network | None,
    links: Links,
    state: GameState,
    crowd: Crowd,
    rng: Generator,
) -> Beliefs:
    """`links` are those in force, which are the network's unless the graph moves."""
    estimator = plan.estimator
    if estimator.has_table:
        return start_table(plan, network, links, state.payoffs, crowd.strategies, rng)
    common = _common_fields(len(state.x))
    common.update(state=state, moves_with_switches=True)
    if not isinstance(estimator, Instant):
        return Informed(**common)
    return OnRevising(
        **common,
        kernel=kernel(estimator.estimate, Estimate, estimator),
        params=estimator.packed_parameters(),
        population_of=plan.game.populations.of_strategy,
        now=view_at_ring(plan, links, state, crowd, common["estimate"], rng),
    )


def start_table(
    plan: Plan,
    network: Network | None,
    links: Links,
    p: Vector,
    strategies: Indices,
    rng: Generator,
) -> Tabled:
    estimator, more = plan.estimator, dict[str, Any]()
    kind: type[Tabled] = Direct
    failures: Any = None
    new_table = plain_table if estimator.is_users else padded_table
    changes = plan.graph.moves or plan.faults.alters_messages
    if not (network and estimator.communicates):
        kind, is_leader, channel = Shared, np.zeros(1, bool), _bare_channel(complete(0), False, rng)
    elif estimator.reducible and not changes and network.reduction:
        basis, mixing = network.reduction.basis, network.reduction.mixing()
        is_leader = np.arange(len(mixing) + 1) == len(mixing)
        channel = OverModes(**_channel_fields(complete(0), is_leader, rng), mixing=mixing)
        extent = np.maximum(basis.max(axis=0), -basis.min(axis=0))
        more = {"basis": basis, "extent": extent, "leads": network.is_leader}
        kind, more["leader_share"] = Reduced, network.is_leader.mean()
    else:
        is_leader = network.is_leader.copy()
        if estimator.is_users and getattr(estimator, "link_failure", 0.0) > 0:
            fields = _channel_fields(links, is_leader, rng) | _failure_fields(estimator)
            failures = start_failures(Silent(**fields))
            links = failures.working
        channel = open_channel(estimator, links, is_leader, plan.graph.moves, rng)
    shape = len(is_leader), len(p) + estimator.memory(len(p))
    if plan.has_faults and plan.faults.lies(plan.game) is not None:
        kind, more = (
            Deceived,
            {"lying": None, "is_liar": is_leader & False, "spare": new_table(*shape)},
        )
    return kind(
        **_common_fields(len(p)),
        update=kernel(estimator.update, Update, estimator),
        params=estimator.packed_parameters(),
        now=AtTick(payoffs=p, strategies=strategies, rng=rng, channel=channel, is_leader=is_leader),
        period=estimator.period if isinstance(estimator, Communicating) else 1,
        table=new_table(*shape),
        before=new_table(*shape),
        reads_before=kind is Deceived or reads_argument(estimator.update, 1),
        draws_failures=failures is not None,
        failures=failures,
        **more,
    )


def open_channel(
    estimator: Estimator, links: Links, is_leader: Flags, moves: bool, rng: Generator
) -> Channel:
    """For a user's estimator whose links fail, `links` are those that work on each tick."""
    fields = _channel_fields(links, is_leader, rng)
    fields["noise"] = getattr(estimator, "noise", 0.0)
    failure = getattr(estimator, "link_failure", 0.0)
    if failure and estimator.is_users:
        moves, failure = True, 0.0
    elif failure:
        fields |= _failure_fields(estimator)
    if moves:
        fields["is_complete"] = False
    elif not links.is_complete:
        followers = fields["followers"]
        followers[:] = followers[np.argsort((links.last - links.first)[followers], kind="stable")]
        fields["links"] = repack(links, np.concatenate([followers, fields["leaders"]]))
    if len(links.weights):
        return Weighing(**fields)
    return (Lossy if failure else AllToAll if fields["is_complete"] else Reliable)(**fields)


def view_of_liars(plan: Plan, now: AtTick, is_liar: Flags, rng: Generator) -> AtTick:
    """The claim is measured without noise, and shipped estimators update nobody else."""
    channel = open_channel(plan.estimator, now.channel.links, is_liar, plan.graph.moves, rng)
    channel.noise, channel.followers = 0.0, channel.followers[:0]
    claim: Any = plan.faults.lies(plan.game)
    return AtTick(
        payoffs=claim, strategies=now.strategies, rng=rng, channel=channel, is_leader=now.is_leader
    )


def view_at_ring(
    plan: Plan, links: Links, state: GameState, crowd: Crowd, estimate: Vector, rng: Generator
) -> AtRing:
    matrix = plan.game.linear_form() if plan.game.populations.masses.tolist() == [1] else None
    return AtRing(
        matrix=np.empty((0, 0)) if matrix is None else np.ascontiguousarray(matrix),
        payoffs=state.payoffs,
        strategies=crowd.strategies,
        rng=rng,
        channel=_bare_channel(links, plan.graph.moves, rng),
        q=state.q,
        x=crowd.shares,
        estimate=estimate,
        shares=np.zeros(len(estimate)),
        seen=np.zeros(len(estimate)),
        spare=np.zeros(len(estimate)),
        odds=np.zeros(len(estimate)),
        first=plan.game.populations.first.copy(),
        masses=plan.game.populations.masses.copy(),
        payoff=state.payoff,
        game_params=state.params,
    )


def _bare_channel(links: Links, moves: bool, rng: Generator) -> Channel:
    fields = _channel_fields(links, np.empty(0, bool), rng)
    fields["is_complete"] &= not moves
    return Silent(**fields)


def _channel_fields(links: Links, is_leader: Flags, rng: Generator) -> dict[str, Any]:
    return {
        "links": links,
        "is_complete": links.is_complete,
        "leaders": np.flatnonzero(is_leader).astype(np.uint32),
        "followers": np.flatnonzero(~is_leader).astype(np.uint32),
        "heard": np.empty(len(is_leader), np.uint32),
        "heard_weights": np.ones(links.agents),
        "rng": rng,
    }


def _failure_fields(estimator: Any) -> dict[str, Any]:
    failure = estimator.link_failure
    return {"link_failure": failure, "failure_spacing": -1 / math.log1p(-failure)}


def _common_fields(strategies: int) -> dict[str, Any]:
    low, high = np.zeros((2, GROUPS, strategies))
    return {"estimate": np.full(strategies, np.nan), "low": low, "high": high}
