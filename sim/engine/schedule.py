"""The revision rate as each agent knows it."""

from typing import NamedTuple

import numpy as np

from sim.clocks.base import Clock, NextRate
from sim.compiler.arrays import Counts, Indices, Vector
from sim.compiler.helpers import helper
from sim.network.network import Network


class Schedule(NamedTuple):
    """An agent h hops from the coordinator runs at `recent[h]`, the rate of h ticks ago.

    Where the rate floods a moving graph, `hops` gives each agent a place of its own in `recent`.
    """

    recent: Vector
    hops: Indices
    fastest: Vector
    changed_at: Counts
    floods: bool
    coordinator: int
    uninformed: Counts
    reads_dissipation: bool
    params: Vector


def start_schedule(clock: Clock, network: Network | None, moves: bool = False) -> Schedule:
    hops, floods = np.empty(0, np.int64), bool(network and moves and clock.travels_over_graph)
    if network and floods:
        hops = (np.arange(network.links.agents) - network.coordinator) % network.links.agents
    elif network and clock.travels_over_graph:
        hops = network.hops
    return Schedule(
        recent=np.full(int(hops.max(initial=0)) + 1, clock.rate),
        hops=hops.astype(np.uint32),
        fastest=np.array([clock.rate]),
        changed_at=np.array([-(2**40)]),
        floods=floods,
        coordinator=network.coordinator if network else 0,
        uninformed=np.zeros(1, np.int64),
        reads_dissipation=clock.reads_dissipation,
        params=clock.packed_parameters(),
    )


@helper
def is_spreading(schedule: Schedule, tick: int) -> bool:
    """Whether, just after `tick`, some agents have yet to hear of the last change."""
    if schedule.floods:
        return schedule.uninformed[0] > 0
    return tick - schedule.changed_at[0] < len(schedule.recent) - 1


@helper
def advance_schedule(
    next_rate: NextRate, schedule: Schedule, tick: int, dissipation: float
) -> None:
    recent, held = schedule.recent, tick - max(schedule.changed_at[0], 0)
    rate = next_rate(tick, recent[0], held, dissipation, schedule.params)
    if not 0 <= rate < np.inf:
        raise ValueError("the clock gave a rate that is negative or not finite")
    if rate != recent[0]:
        schedule.changed_at[0] = tick
    if schedule.floods:
        schedule.uninformed[0] += rate != recent[0]
        recent[0], schedule.fastest[0] = rate, max(schedule.fastest[0], rate)
    elif is_spreading(schedule, tick - 1):
        fastest = rate
        for hops in range(len(recent) - 1, 0, -1):
            recent[hops] = recent[hops - 1]
            fastest = max(fastest, recent[hops])
        recent[0], schedule.fastest[0] = rate, fastest
