"""A network that moves: its links, the flood of the rate over them, and the lag that they give."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Flags, Table, Vector
from sim.compiler.helpers import helper
from sim.engine.schedule import Schedule
from sim.graphs.base import MovingGraph, Wiring
from sim.graphs.links import Links, complete
from sim.model import Model
from sim.network.network import Network
from sim.streams import Stream

_AGE, _REACHED, _STAMP, _RATE = _NEWS = range(4)
_LINKS, _LAG, _LAGGING, _UNREACHED = range(4)


class Motion(NamedTuple):
    moves: bool
    wiring: Wiring
    is_leader: Flags
    news: Table
    """For each agent: how old its consensus estimate would be, whether a leader's news has come,
    and the latest rate that it knows of, with the tick when that was set."""
    before: Table
    sums: Vector
    measured_from: int


Relay = Callable[[int, Motion, Schedule], None]


def start_motion(model: Model, network: Network | None, seed: int) -> Motion:
    wiring = Wiring(complete(0), np.empty(0), np.empty((0, 0)), np.empty(0, np.int64))
    is_leader = np.empty(0, bool)
    if network and isinstance(model.graph, MovingGraph):
        wiring, is_leader = (
            model.graph.wiring(model.agents, Stream.GRAPH.generator(seed)),
            network.is_leader,
        )
    news = np.zeros((len(is_leader), len(_NEWS)))
    news[:, _REACHED], news[:, _RATE] = is_leader, model.clock.rate
    sums = np.array([0.0, 0.0, 0.0, (~is_leader).sum()])
    return Motion(
        len(is_leader) > 0, wiring, is_leader, news, news.copy(), sums, model.horizon // 2
    )


def describe_motion(motion: Motion, horizon: int) -> dict[str, float]:
    """The lag is that of the followers who were reached, in the second half of the run."""
    sums, no_followers = motion.sums, motion.is_leader.all()
    lag = sums[_LAG] / sums[_LAGGING] if sums[_LAGGING] else 0.0 if no_followers else np.inf
    measures = {"edges": sums[_LINKS] / horizon, "mean_lag": lag, "unreached": sums[_UNREACHED]}
    return measures | {"spectral_radius": np.nan}


def relay(tick: int, motion: Motion, schedule: Schedule) -> None:
    """Pass all news one hop over the links in force."""
    links, news, before, sums = motion.wiring.links, motion.news, motion.before, motion.sums
    is_flooding = schedule.floods and schedule.uninformed[0] > 0
    if is_flooding:
        coordinator = schedule.coordinator
        news[coordinator, _STAMP], news[coordinator, _RATE] = (
            schedule.changed_at[0],
            schedule.recent[0],
        )
    for agent in range(len(news)):
        for kind in range(news.shape[1]):
            before[agent, kind] = news[agent, kind]
    for agent in range(len(news)):
        sums[_LINKS] += links.last[agent] - links.first[agent]
        if not motion.is_leader[agent]:
            _age_by_a_tick(links, motion, agent)
            if tick > motion.measured_from and news[agent, _REACHED]:
                sums[_LAG] += news[agent, _AGE]
                sums[_LAGGING] += 1
    if is_flooding:
        _flood(links, motion, schedule)


@helper
def _age_by_a_tick(links: Links, motion: Motion, agent: int) -> None:
    """The recursion whose fixed point, on a graph that stands still, is the hitting time."""
    news, before, heard = motion.news, motion.before, links.last[agent] - links.first[agent]
    age = reached = 0.0
    for link in range(np.uint64(links.first[agent]), np.uint64(links.last[agent])):
        age += before[links.sources[link], _AGE]
        reached += before[links.sources[link], _REACHED]
    news[agent, _AGE] = 1 + (age / heard if heard else before[agent, _AGE])
    if reached and not before[agent, _REACHED]:
        news[agent, _REACHED] = 1
        motion.sums[_UNREACHED] -= 1


@helper
def _flood(links: Links, motion: Motion, schedule: Schedule) -> None:
    news, before = motion.news, motion.before
    schedule.uninformed[0], schedule.fastest[0] = 0, 0.0
    for agent in range(len(news)):
        if news[agent, _STAMP] < schedule.changed_at[0]:
            for source in links.sources[links.first[agent] : links.last[agent]]:
                if before[source, _STAMP] > news[agent, _STAMP]:
                    news[agent, _STAMP], news[agent, _RATE] = (
                        before[source, _STAMP],
                        before[source, _RATE],
                    )
        schedule.recent[schedule.hops[agent]] = news[agent, _RATE]
        schedule.fastest[0] = max(schedule.fastest[0], news[agent, _RATE])
        schedule.uninformed[0] += news[agent, _STAMP] < schedule.changed_at[0]
