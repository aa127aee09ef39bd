"""What an estimator can see and do during one tick."""

from typing import Annotated, NamedTuple

import numpy as np

from sim.compiler.arrays import SCRATCH, Flags, Indices, Table, Vector
from sim.compiler.columns import LANES, store_lanes, sum_rows, weigh_rows
from sim.compiler.helpers import helper
from sim.graphs.links import Links


class Channel(NamedTuple):
    """How news travels. On the reduced path, `mixing` stands in for the links."""

    links: Links
    is_complete: bool
    leaders: Indices
    followers: Indices
    """In order of degree, so that the processor can predict the length of each one's loop."""
    mixing: Table
    noise: float
    link_failure: float
    period: int
    failure_spacing: float
    """−1 / log(1 − link_failure)"""
    heard: Annotated[Indices, SCRATCH]


class Round(NamedTuple):
    tick: int
    payoffs: Vector
    strategies: Indices
    is_leader: Flags
    rng: np.random.Generator
    links_open: bool
    channel: Channel


@helper
def neighbours(now: Round, agent: int) -> Indices:
    """Whom the agent hears on this tick. Each call draws link failures anew, in one buffer."""
    agents, first, last = working_links(now, agent)
    return agents[first:last]


@helper
def working_links(now: Round, agent: int) -> tuple[Indices, int, int]:
    """`neighbours` as an array and a range in it, which spares the reference counting."""
    channel, links = now.channel, now.channel.links
    if not now.links_open:
        return channel.heard, 0, 0
    if channel.link_failure == 0:
        return links.sources, links.first[agent], links.last[agent]
    count, link, last = 0, links.first[agent], links.last[agent]
    while link < last:
        failed = min(link + _links_before_a_failure(now), last)
        for working in range(np.uint64(link), np.uint64(failed)):
            channel.heard[np.uint64(count)] = links.sources[working]
            count += 1
        link = failed + 1
    return channel.heard, 0, count


@helper
def _failed_links(now: Round, agent: int) -> int:
    """Put their sources in `heard`, and return how many there are."""
    links, count = now.channel.links, 0
    link = links.first[agent] + _links_before_a_failure(now)
    while link < links.last[agent]:
        now.channel.heard[np.uint64(count)] = links.sources[np.uint64(link)]
        link += 1 + _links_before_a_failure(now)
        count += 1
    return count


@helper
def _links_before_a_failure(now: Round) -> int:
    """A geometric number, so that there is a draw for each failure and not for each link."""
    return int(min(now.rng.standard_exponential() * now.channel.failure_spacing, 2.0**32))


@helper
def measure(now: Round, task: int) -> float:
    """One reading of a payoff."""
    if now.channel.noise == 0:
        return now.payoffs[task]
    return now.payoffs[task] + now.channel.noise * now.rng.standard_normal()


@helper
def observe(now: Round, table: Table, column: int) -> None:
    """Leaders measure every payoff, into the columns from `column` on."""
    for row in now.channel.leaders:
        for task in range(len(now.payoffs)):
            table[row, column + task] = measure(now, task)


@helper
def average(now: Round, held: Table, table: Table, column: int) -> None:
    """Each follower that hears anyone takes their mean, in the columns from `column` on."""
    if not now.links_open:
        return
    stop = column + len(now.payoffs)
    if len(now.channel.mixing):
        for mode in now.channel.followers:
            weigh_rows(now.channel.mixing[mode], held, column, stop, table[mode])
    elif now.channel.is_complete and now.channel.link_failure == 0:
        _average_all_others(held, table, column, stop)
    else:
        _average_neighbours(now, held, table, column, stop)


@helper
def _average_neighbours(now: Round, held: Table, table: Table, start: int, stop: int) -> None:
    links = now.channel.links
    if now.channel.link_failure == 0 and stop - start <= LANES:
        # The common case has a loop of its own, with nothing to decide for each agent.
        for agent in now.channel.followers:
            first, last = links.first[agent], links.last[agent]
            if last > first:
                sums = sum_rows(held, links.sources, first, last, start)
                store_lanes(sums, 1 / (last - first), start, stop, table[agent])
        return
    for agent in now.channel.followers:
        # Summing everyone and taking off the few who failed is quicker than picking the rest.
        first, last = links.first[agent], links.last[agent]
        failed = _failed_links(now, agent) if now.channel.link_failure else 0
        for block in range(start, stop if last - first > failed else start, LANES):
            everyone = sum_rows(held, links.sources, first, last, block)
            unheard = sum_rows(held, now.channel.heard, 0, failed, block)
            for lane in range(min(LANES, stop - block)):
                table[agent, block + lane] = (everyone[lane] - unheard[lane]) / (
                    last - first - failed
                )


@helper
def _average_all_others(held: Table, table: Table, start: int, stop: int) -> None:
    for column in range(start, stop):
        total = 0.0
        for agent in range(len(held)):
            total += held[agent, column]
        for agent in range(len(held)):
            table[agent, column] = (total - held[agent, column]) / (len(held) - 1)
