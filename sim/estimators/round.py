"""What an estimator can see and do during one tick."""

from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Flags, Indices, Table, Vector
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
    heard: Indices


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
def _working_links_in_any_order(now: Round, agent: int) -> int:
    """Copy all the sources to `heard`, and fill each gap from the end. Return how many are left."""
    links, heard = now.channel.links, now.channel.heard
    sources = links.sources[links.first[agent] : links.last[agent]]
    for place in range(len(sources)):
        heard[place] = sources[place]
    count = len(sources)
    failed = count - 1 - _links_before_a_failure(now)
    while failed >= 0:
        count -= 1
        heard[np.uint64(failed)] = heard[np.uint64(count)]
        failed -= 1 + _links_before_a_failure(now)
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
            _take_mean(held, links.sources, first, last, start, stop, table[agent])
        return
    for agent in now.channel.followers:
        sources, first, last = links.sources, links.first[agent], links.last[agent]
        if now.channel.link_failure:
            sources, first, last = now.channel.heard, 0, _working_links_in_any_order(now, agent)
        for block in range(start, stop, LANES):
            _take_mean(held, sources, first, last, block, stop, table[agent])


@helper
def _take_mean(
    held: Table, sources: Indices, first: int, last: int, block: int, stop: int, out: Vector
) -> None:
    if last > first:
        sums = sum_rows(held, sources, first, last, block)
        store_lanes(sums, 1 / (last - first), block, stop, out)


@helper
def _average_all_others(held: Table, table: Table, start: int, stop: int) -> None:
    for column in range(start, stop):
        total = 0.0
        for agent in range(len(held)):
            total += held[agent, column]
        for agent in range(len(held)):
            table[agent, column] = (total - held[agent, column]) / (len(held) - 1)
