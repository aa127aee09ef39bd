"""Choose the form that an estimator allows, and build the views that kernels get."""

from typing import TypedDict

import numpy as np

from sim.compiler.arrays import Flags, Indices, Table, Vector
from sim.compiler.columns import padded_table, plain_table
from sim.compiler.jit import kernel
from sim.compiler.records import ABSENT
from sim.engine.beliefs.base import GROUPS, Beliefs
from sim.engine.beliefs.channels import channel_over_modes, open_channel, silent_channel
from sim.engine.beliefs.failures import LinkFailures, start_failures
from sim.engine.beliefs.instant import Informed, OnRevising
from sim.engine.beliefs.tabled import Deceived, Direct, Reduced, Shared, Tabled
from sim.engine.crowd import Crowd
from sim.engine.states.base import GameState
from sim.estimators.base import Communicating, Estimate, Instant, Update
from sim.fingerprint.reads import reads_argument
from sim.graphs.links import Links, complete
from sim.network.network import Network
from sim.now.at_ring import AtRing
from sim.now.at_tick import AtTick
from sim.now.channel import Channel
from sim.plan import Plan

Generator = np.random.Generator


class _BeliefFields(TypedDict):
    estimate: Vector
    low: Table
    high: Table


class _TableFields(_BeliefFields):
    update: Update
    params: Vector
    now: AtTick
    period: int
    table: Table
    before: Table
    reads_before: bool
    draws_failures: bool
    failures: LinkFailures


def start_beliefs(
    plan: Plan,
    network: Network | None,
    links: Links,
    state: GameState,
    crowd: Crowd,
    rng: Generator,
) -> Beliefs:
    """The agents' estimates at tick 0. `links` are the network's, unless the graph moves."""
    estimator = plan.estimator
    if estimator.has_table:
        return start_table(plan, network, links, state.payoffs, crowd.strategies, rng)
    common = _belief_fields(len(state.x))
    if not isinstance(estimator, Instant):
        return Informed(**common, state=state, moves_with_switches=True)
    return OnRevising(
        **common,
        state=state,
        moves_with_switches=True,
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
    """Estimates that start at 0, and change at ticks. Leaders will measure what `p` then holds."""
    estimator = plan.estimator

    def fields(channel: Channel, is_leader: Flags) -> _TableFields:
        now = AtTick(
            payoffs=p, strategies=strategies, rng=rng, channel=channel, is_leader=is_leader
        )
        return _table_fields(plan, now)

    if not (network and isinstance(estimator, Communicating)):
        return Shared(**fields(silent_channel(complete(0), False, rng), np.zeros(1, bool)))
    changes = plan.graph.moves or plan.faults.alters_messages
    if estimator.reducible and not changes and network.reduction:
        basis, mixing = network.reduction.basis, network.reduction.mixing()
        is_leader = np.arange(len(mixing) + 1) == len(mixing)
        return Reduced(
            **fields(channel_over_modes(mixing, is_leader, rng), is_leader),
            basis=basis,
            extent=np.maximum(basis.max(axis=0), -basis.min(axis=0)),
            leads=network.is_leader,
            leader_share=network.is_leader.mean(),
        )
    is_leader, failures = network.is_leader.copy(), ABSENT
    if estimator.is_users and estimator.link_failure:
        failures = start_failures(silent_channel(links, True, rng, estimator.link_failure))
        links = failures.working
    common = fields(open_channel(estimator, links, is_leader, plan.graph.moves, rng), is_leader)
    common["failures"], common["draws_failures"] = failures, failures is not ABSENT
    if not plan.has_faults or plan.faults.lies(plan.game) is None:
        return Direct(**common)
    common["reads_before"] = True
    nobody, spare = np.zeros(len(is_leader), bool), _new_table(plan, common["now"])
    return Deceived(**common, lying=ABSENT, is_liar=nobody, spare=spare)


def view_of_liars(plan: Plan, now: AtTick, is_liar: Flags, rng: Generator) -> AtTick:
    """The view in which liars measure their claim, without noise, and nobody follows."""
    claim = plan.faults.lies(plan.game)
    assert claim is not None and isinstance(plan.estimator, Communicating)
    channel = open_channel(plan.estimator, now.channel.links, is_liar, plan.graph.moves, rng)
    channel.noise, channel.followers = 0.0, channel.followers[:0]
    return AtTick(
        payoffs=claim, strategies=now.strategies, rng=rng, channel=channel, is_leader=now.is_leader
    )


def view_at_ring(
    plan: Plan, links: Links, state: GameState, crowd: Crowd, estimate: Vector, rng: Generator
) -> AtRing:
    """What a kernel gets as `now` when an agent revises."""
    populations = plan.game.populations
    matrix = plan.game.linear_form() if populations.masses.tolist() == [1] else None
    shares, seen, spare, odds = np.zeros((4, len(estimate)))
    return AtRing(
        matrix=np.empty((0, 0)) if matrix is None else np.ascontiguousarray(matrix),
        payoffs=state.payoffs,
        strategies=crowd.strategies,
        rng=rng,
        channel=silent_channel(links, plan.graph.moves, rng),
        q=state.q,
        x=crowd.shares,
        estimate=estimate,
        shares=shares,
        seen=seen,
        spare=spare,
        odds=odds,
        first=populations.first.copy(),
        masses=populations.masses.copy(),
        payoff=state.payoff,
        game_params=state.params,
        incentive=state.incentive,
    )


def _belief_fields(strategies: int) -> _BeliefFields:
    low, high = np.zeros((2, GROUPS, strategies))
    return _BeliefFields(estimate=np.full(strategies, np.nan), low=low, high=high)


def _table_fields(plan: Plan, now: AtTick) -> _TableFields:
    estimator = plan.estimator
    return _TableFields(
        **_belief_fields(len(now.payoffs)),
        update=kernel(estimator.update, Update, estimator),
        params=estimator.packed_parameters(),
        now=now,
        period=estimator.period if isinstance(estimator, Communicating) else 1,
        table=_new_table(plan, now),
        before=_new_table(plan, now),
        reads_before=reads_argument(estimator.update, 1),
        draws_failures=False,
        failures=ABSENT,
    )


def _new_table(plan: Plan, now: AtTick) -> Table:
    """Zeros. A user's kernel may ask for the table's width, so gets no padding."""
    shape = len(now.is_leader), len(now.payoffs) + plan.estimator.memory(len(now.payoffs))
    return plain_table(*shape) if plan.estimator.is_users else padded_table(*shape)
