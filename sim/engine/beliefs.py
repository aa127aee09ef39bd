"""The agents' estimates, held directly or in reduced form, and the box that contains them."""

from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Flags, Table, Vector
from sim.compiler.columns import LANES, padded_table, scan_columns, weigh_rows
from sim.compiler.helpers import helper
from sim.engine.crowd import GROUPS
from sim.estimators.base import Communicating, Estimator
from sim.estimators.round import Channel
from sim.graphs.links import Links, complete, repack
from sim.network.network import Network


class Beliefs(NamedTuple):
    """The table has a row for each agent (direct), for each mode and then the leaders
    (reduced), or no rows (perfect information)."""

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
    boxes_differ: bool
    channel: Channel
    params: Vector

    @property
    def path(self) -> str:
        return "reduced" if len(self.basis) else "direct" if len(self.table) else "perfect"


def start_beliefs(estimator: Estimator, network: Network | None, strategies: int) -> Beliefs:
    basis, mixing, is_leader = np.empty((0, 0)), np.empty((0, 0)), np.empty(0, bool)
    links, leader_share = complete(0), 0.0
    if network and estimator.communicates:
        links, is_leader = network.links, network.is_leader
        leader_share = float(is_leader.mean())
        if estimator.reducible and network.reduction:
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
        boxes_differ=len(basis) > 0,
        channel=_open_channel(estimator, links, is_leader, mixing),
        params=estimator.packed_parameters(),
    )


def _open_channel(estimator: Estimator, links: Links, is_leader: Flags, mixing: Table) -> Channel:
    leaders = np.flatnonzero(is_leader).astype(np.uint32)
    followers = np.flatnonzero(~is_leader).astype(np.uint32)
    if not len(mixing) and not links.is_complete:
        followers = followers[np.argsort((links.last - links.first)[followers], kind="stable")]
        links = repack(links, np.concatenate([followers, leaders]))
    faults = (0.0, 0.0, 1)
    if isinstance(estimator, Communicating):
        faults = estimator.noise, estimator.link_failure, estimator.period
    heard = np.empty(links.agents, np.uint32)
    return Channel(links, links.is_complete, leaders, followers, mixing, *faults, heard)


@helper
def read_estimate(beliefs: Beliefs, agent: int, leads: bool, out: Vector) -> None:
    modes = len(beliefs.reach)
    if modes and not leads:
        weigh_rows(beliefs.basis[agent], beliefs.table, 0, len(out), out)
    else:
        row = beliefs.table[modes if modes else agent]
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
            for group in range(GROUPS):
                beliefs.low[group, block + lane] = low[lane]
                beliefs.high[group, block + lane] = high[lane]
    return squared / len(beliefs.table)
