"""What an estimator can see and do during one tick."""

from typing import Annotated

import numpy as np

from sim.compiler.arrays import SCRATCH, Flags, Indices, Table, Vector
from sim.compiler.helpers import helper
from sim.compiler.records import Record
from sim.now.channel import Channel


class Now(Record):
    is_view = True

    payoffs: Vector
    """The true ones."""
    strategies: Indices
    rng: np.random.Generator
    channel: Channel
    links_open: Annotated[bool, SCRATCH] = True


class AtTick(Now):
    tick: Annotated[int, SCRATCH] = 0
    is_leader: Flags


@helper
def neighbours(now: Now, agent: int) -> Indices:
    """Whom the agent hears on this tick. Each call draws link failures anew, in one buffer."""
    agents, first, last = working_links(now, agent)
    return agents[first:last]


@helper
def working_links(now: Now, agent: int) -> tuple[Indices, int, int]:
    """`neighbours` as an array and a range in it, which spares the reference counting."""
    channel, links = now.channel, now.channel.links
    if not now.links_open:
        return links.sources, 0, 0
    if channel.link_failure == 0:
        return links.sources, links.first[agent], links.last[agent]
    return channel.heard, 0, channel.list_working(agent)


@helper
def measure(now: Now, task: int) -> float:
    """One reading of a payoff."""
    if now.channel.noise == 0:
        return now.payoffs[task]
    return now.payoffs[task] + now.channel.noise * now.rng.standard_normal()


@helper
def observe(now: AtTick, table: Table, column: int) -> None:
    """Leaders measure every payoff, into the columns from `column` on."""
    for row in now.channel.leaders:
        for task in range(len(now.payoffs)):
            table[row, column + task] = measure(now, task)


@helper
def average(now: AtTick, before: Table, table: Table, column: int) -> None:
    """Each follower that hears anyone takes their mean, in the columns from `column` on."""
    if now.links_open:
        now.channel.average(now.channel.followers, before, table, column, column + len(now.payoffs))
