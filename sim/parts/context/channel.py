"""The links as estimators meet them, with a way to average over them for each kind of graph."""

import math
from typing import Annotated

import numpy as np

from sim.parts.context.presence import Presence
from sim.parts.graphs.links import Links
from sim.runtime.compiler.arrays import READ_ONLY, SCRATCH, Indices, Table, Vector, unsigned
from sim.runtime.compiler.columns import LANES, store_lanes, sum_rows, weigh_rows
from sim.runtime.compiler.helpers import rare_helper
from sim.runtime.compiler.records import Record, virtual
from sim.runtime.streams import next_uniform

Before = Annotated[Table, READ_ONLY]
Agents = Annotated[Indices, READ_ONLY]
STRETCHES = 2048


class Channel(Record):
    """The links, and who measures. A subclass must write `average`."""

    links: Links
    is_complete: bool
    leaders: Indices
    followers: Indices
    heard: Annotated[Indices, SCRATCH]
    heard_weights: Annotated[Vector, SCRATCH]
    heard_count: Annotated[int, SCRATCH] = 0
    """The sources and weights of the links that `list_working` last found, and their number."""
    presence: Presence
    """Who is away when an agent revises. The transport sees to that for messages."""
    rng: np.random.Generator
    noise: float = 0.0
    noises: Vector
    """Each agent's own noise, in place of that. Empty if all are alike."""
    link_failure: float = 0.0
    failure_spacing: float = np.inf
    """−1 / log(1 − link_failure)"""

    @virtual
    def average(self, agents: Agents, before: Before, table: Table, start: int, stop: int) -> None:
        """Give each of the agents that hears anyone their mean, in these columns."""
        raise NotImplementedError

    def links_before_a_failure(self) -> int:
        """Draw how many links work before the next fails, which spares a draw for each link."""
        return int(min(self.rng.standard_exponential() * self.failure_spacing, 2.0**32))

    def loses_links(self) -> bool:
        """Return whether some links may not work, so that `list_working` must be asked."""
        return self.link_failure > 0 or self.presence.crashed > 0

    def weight_of(self, link: int) -> float:
        """Return a link's weight, which is 0 while its speaker is down."""
        if self.presence.has_crashed(self.links.sources[link]):
            return 0.0
        return self.links.weights[link] if len(self.links.weights) else 1.0

    def list_working(self, agent: int) -> int:
        """Put the sources of the links that work in `heard`, and return their number."""
        count = 0
        link = self.links.first[agent]
        last = self.links.last[agent]
        while link < last:
            failed = min(link + self.links_before_a_failure(), last)
            for working in range(np.uint64(link), np.uint64(failed)):
                if self.presence.has_crashed(self.links.sources[working]):
                    continue
                self.heard[np.uint64(count)] = self.links.sources[working]
                if len(self.links.weights):
                    self.heard_weights[np.uint64(count)] = self.links.weights[working]
                count += 1
            link = failed + 1
        self.heard_count = count
        return count


class Silent(Channel):
    """Links that are only looked at, by rules and by estimators that send nothing."""

    def average(self, agents: Agents, before: Before, table: Table, start: int, stop: int) -> None:
        raise ValueError("no estimates pass over these links, so none can be averaged")


class Reliable(Channel):
    """Links without weights, which never fail."""

    def average(self, agents: Agents, before: Before, table: Table, start: int, stop: int) -> None:
        links = self.links
        for block in range(start, stop, LANES):
            for agent in agents:
                first = links.first[agent]
                last = links.last[agent]
                if last > first:
                    sums = sum_rows(before, links.sources, first, last, block)
                    store_lanes(sums, 1 / (last - first), block, stop, table[agent])


class Lossy(Channel):
    """Links without weights, which may fail."""

    strides: Indices
    """How many links further on the next failure is, for each of equal stretches of a uniform draw.
    It is 0 where that number changes within the stretch."""

    def average(self, agents: Agents, before: Before, table: Table, start: int, stop: int) -> None:
        """Average over the links that work.

        Summing everyone and taking off the few who failed is quicker than picking the rest.
        """
        links = self.links
        unheard = self.heard
        strides = self.strides
        stream = np.uint64(self.rng.random() * 2.0**53)
        for agent in agents:
            first = links.first[agent]
            last = links.last[agent]
            failed = 0
            link = first - 1
            while True:
                stream, u = next_uniform(stream)
                stride = np.int64(strides[np.uint32(u * STRETCHES)])
                link += stride if stride else _stride_at(u, self.failure_spacing)
                if link >= last:
                    break
                unheard[np.uint64(failed)] = links.sources[np.uint64(link)]
                failed += 1
            heard = last - first - failed
            if not heard:
                continue
            for block in range(start, stop, LANES):
                whole = sum_rows(before, links.sources, first, last, block)
                lost = sum_rows(before, unheard, 0, failed, block)
                for lane in range(min(LANES, stop - block)):
                    table[agent, block + lane] = (whole[lane] - lost[lane]) / heard


@rare_helper
def _stride_at(u: float, failure_spacing: float) -> int:
    """Return how many links further on the next failure is, for a uniform draw from [0, 1)."""
    return 1 + int(min(-math.log(1 - u) * failure_spacing, 2.0**32))


def strides_by_stretch(failure_spacing: float) -> Indices:
    """Return the table `Lossy.strides`, which spares nearly every draw its logarithm."""
    starts = np.arange(STRETCHES) / STRETCHES
    at_starts = 1 + np.floor(-np.log(1 - starts) * failure_spacing)
    at_ends = np.append(at_starts[1:], np.inf)
    return np.where((at_starts == at_ends) & (at_ends < 2**32), at_starts, 0).astype(np.uint32)


class Weighing(Channel):
    """Links with weights, which may fail."""

    def average(self, agents: Agents, before: Before, table: Table, start: int, stop: int) -> None:
        for agent in agents:
            sources = self.links.sources
            weights = self.links.weights
            first = self.links.first[agent]
            last = self.links.last[agent]
            if self.link_failure:
                sources = self.heard
                weights = self.heard_weights
                first = 0
                last = self.list_working(agent)
            if last == first:
                continue
            for block in range(start, stop, LANES):
                a = b = c = d = total = 0.0
                for link in range(unsigned(first), unsigned(last)):
                    weight = weights[link]
                    row = sum_rows(before, sources, link, link + unsigned(1), block)
                    a = a + weight * row[0]
                    b = b + weight * row[1]
                    c = c + weight * row[2]
                    d = d + weight * row[3]
                    total = total + weight
                store_lanes((a, b, c, d), 1 / total, block, stop, table[agent])


class AllToAll(Channel):
    """A complete graph. Everyone hears a stretch of one list, so running sums serve them all."""

    sums: Annotated[Vector, SCRATCH]

    def average(self, agents: Agents, before: Before, table: Table, start: int, stop: int) -> None:
        links = self.links
        sums = self.sums
        for column in range(start, stop):
            for place in range(len(links.sources)):
                sums[place + 1] = sums[place] + before[links.sources[place], column]
            for agent in agents:
                first = links.first[agent]
                last = links.last[agent]
                if last > first:
                    table[agent, column] = (sums[last] - sums[first]) / (last - first)


class OverModes(Channel):
    """In the reduced form the rows are Krylov modes, and a small matrix stands for the links."""

    mixing: Table
    first_heard: int
    """The row of `before` from which the modes are heard."""

    def average(self, agents: Agents, before: Before, table: Table, start: int, stop: int) -> None:
        heard = before[self.first_heard :]
        for mode in agents:
            weigh_rows(self.mixing[mode], heard, start, stop, table[mode])
