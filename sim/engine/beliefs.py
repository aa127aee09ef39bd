"""The agents' estimates, held directly or in reduced form, and the box that contains them."""

import math
from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Flags, Indices, Table, Vector
from sim.compiler.columns import LANES, padded_table, scan_columns, weigh_rows
from sim.compiler.helpers import helper
from sim.engine.crowd import GROUPS
from sim.estimators.base import Communicating, Estimator, Instant, Update
from sim.estimators.round import Channel, Round
from sim.graphs.links import Links, complete, repack
from sim.network.network import Network


class Beliefs(NamedTuple):
    """The table has a row for each agent (direct), for each mode and then the leaders
    (reduced), one for all (shared), or none (perfect information, or instant estimates)."""

    table: Table
    held: Table
    is_leader: Flags
    basis: Table
    reach: Vector
    """The largest weight that any agent puts on each mode."""
    leader_share: float
    low: Table
    high: Table
    """For each group, bounds on every member's estimate."""
    channel: Channel
    params: Vector
    is_instant: bool
    instant_errors: Vector
    """The sum of squares and the count since the last tick, and the last root mean square."""
    work: Table

    @property
    def is_reduced(self) -> bool:
        return len(self.basis) > 0

    @property
    def path(self) -> str:
        if self.is_instant or len(self.table) == 1:
            return "instant" if self.is_instant else "shared"
        return "reduced" if self.is_reduced else "direct" if len(self.table) else "perfect"


def start_beliefs(
    estimator: Estimator, network: Network | None, moving: Links | None, strategies: int
) -> Beliefs:
    basis, mixing, leader_share = np.empty((0, 0)), np.empty((0, 0)), 0.0
    is_leader = np.zeros(int(estimator.shares_one_row), bool)
    links = (moving or network.links) if network and estimator.uses_graph else complete(0)
    if network and estimator.communicates:
        is_leader, leader_share = network.is_leader, float(network.is_leader.mean())
        if estimator.reducible and not moving and network.reduction:
            basis, mixing = network.reduction.basis, network.reduction.mixing()
            is_leader = np.arange(len(mixing) + 1) == len(mixing)
    shape = len(is_leader), strategies + estimator.memory(strategies)
    return Beliefs(
        table=padded_table(*shape),
        held=padded_table(*shape),
        is_leader=is_leader,
        basis=basis,
        reach=np.maximum(basis.max(axis=0, initial=0), -basis.min(axis=0, initial=0)),
        leader_share=leader_share,
        low=np.zeros((GROUPS, strategies)),
        high=np.zeros((GROUPS, strategies)),
        channel=_open_channel(estimator, links, is_leader, mixing, bool(moving)),
        params=estimator.packed_parameters(),
        is_instant=isinstance(estimator, Instant),
        instant_errors=np.zeros(3),
        work=np.zeros((3, strategies)),
    )


def _open_channel(
    estimator: Estimator, links: Links, is_leader: Flags, mixing: Table, moves: bool
) -> Channel:
    leaders = np.flatnonzero(is_leader).astype(np.uint32)
    followers = np.flatnonzero(~is_leader).astype(np.uint32)
    is_complete = links.is_complete and not moves
    if estimator.communicates and not (len(mixing) or is_complete or moves):
        followers = followers[np.argsort((links.last - links.first)[followers], kind="stable")]
        links = repack(links, np.concatenate([followers, leaders]))
    faults = (0.0, 0.0, 1)
    if isinstance(estimator, Communicating):
        faults = estimator.noise, estimator.link_failure, estimator.period
    heard = np.empty(links.agents, np.uint32)
    spacing = -1 / math.log1p(-faults[1]) if faults[1] else math.inf
    return Channel(links, is_complete, leaders, followers, mixing, *faults, spacing, heard)


@helper
def communicate(
    update: Update,
    beliefs: Beliefs,
    strategies: Indices,
    rng: np.random.Generator,
    tick: int,
    payoffs: Vector,
) -> None:
    channel = beliefs.channel
    table, held = beliefs.table.flat, beliefs.held.flat
    for entry in range(beliefs.table.size if len(beliefs.table) > 1 else 0):
        held[entry] = table[entry]
    links_open = tick % channel.period == 0
    now = Round(tick, payoffs, strategies, beliefs.is_leader, rng, links_open, channel)
    update(now, beliefs.held, beliefs.table, beliefs.params)


@helper
def read_estimate(beliefs: Beliefs, agent: int, leads: bool, out: Vector) -> None:
    modes = len(beliefs.reach)
    if modes and not leads:
        weigh_rows(beliefs.basis[agent], beliefs.table, 0, len(out), out)
    else:
        row = beliefs.table[modes if modes else min(agent, len(beliefs.table) - 1)]
        for task in range(len(out)):
            out[task] = row[task]


@helper
def survey(beliefs: Beliefs, payoffs: Vector) -> float:
    """Refresh the boxes, and return the root mean square of the agents' errors."""
    reduced = len(beliefs.reach) > 0
    squared = _survey_modes(beliefs, payoffs) if reduced else _survey_agents(beliefs, payoffs)
    if not np.isfinite(squared):
        raise ValueError("the estimates are no longer finite numbers")
    return np.sqrt(squared)


@helper
def _survey_modes(beliefs: Beliefs, payoffs: Vector) -> float:
    table, modes, share = beliefs.table, len(beliefs.reach), beliefs.leader_share
    squared = 0.0
    for task in range(len(payoffs)):
        mean, reading, truth = table[0, task], table[modes, task], payoffs[task]
        radius = variance = 0.0
        for mode in range(np.uint64(1), np.uint64(modes)):
            radius += beliefs.reach[mode] * abs(table[mode, task])
            variance += table[mode, task] ** 2
        beliefs.low[0, task], beliefs.high[0, task] = mean - radius, mean + radius
        beliefs.low[1, task] = beliefs.high[1, task] = reading
        squared += (1 - share) * ((mean - truth) ** 2 + variance) + share * (reading - truth) ** 2
    return squared


@helper
def _survey_agents(beliefs: Beliefs, payoffs: Vector) -> float:
    """One box serves both groups: on this path the update costs far more than spare rings."""
    squared, last = 0.0, len(payoffs) - 1
    for block in range(0, len(payoffs), LANES):
        truth = (
            payoffs[block],
            payoffs[min(block + 1, last)],
            payoffs[min(block + 2, last)],
            payoffs[min(block + 3, last)],
        )
        low, high, errors = scan_columns(beliefs.table, block, truth)
        for lane in range(min(LANES, len(payoffs) - block)):
            squared += errors[lane]
            beliefs.low[0, block + lane], beliefs.high[0, block + lane] = low[lane], high[lane]
    return squared / len(beliefs.table)


@helper
def clear_for_estimate(work: Table, payoffs: Vector) -> tuple[Vector, Vector, Vector]:
    """Move the true payoffs aside. Return them, with a vector of zeros and a spare one."""
    for strategy in range(len(payoffs)):
        work[0, strategy], work[1, strategy], payoffs[strategy] = payoffs[strategy], 0.0, 0.0
    return work[0], work[1], work[2]


@helper
def tally_error(errors: Vector, estimate: Vector, payoffs: Vector) -> None:
    for strategy in range(len(payoffs)):
        errors[0] += (estimate[strategy] - payoffs[strategy]) ** 2
    errors[1] += 1
    if not errors[0] < np.inf:
        raise ValueError("the estimates are no longer finite numbers")


@helper
def error_of_revisers(errors: Vector) -> float:
    """The root mean square since the last tick or, if nobody revised, the value before."""
    if errors[1]:
        errors[0], errors[1], errors[2] = 0.0, 0.0, np.sqrt(errors[0] / errors[1])
    return errors[2]
