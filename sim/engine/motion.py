"""A network that moves: its links, the flood of the rate over them, and the lag that they give."""

import numpy as np

from sim.engine.schedule import Schedule
from sim.parts.estimators.base import Communicating
from sim.parts.graphs.base import Movement, MovingGraph, Rewire
from sim.parts.network.latency import Latencies, draw_latencies
from sim.parts.network.network import Network
from sim.plan.plan import Plan
from sim.runtime.compiler.arrays import Flags, Table, Vector
from sim.runtime.compiler.jit import kernel
from sim.runtime.compiler.records import Record, virtual
from sim.runtime.streams import Stream

_AGE, _REACHED, _STAMP, _RATE = _NEWS = range(4)


class Motion(Record):
    """How the links change from tick to tick. In this base class, they stand still."""

    ages: Vector
    """The sum of the ages of the followers' news over all ticks so far, and the number of its
    terms.
    """

    @virtual
    def rewire(self, tick: int) -> None:
        """Set the links that hold up to `tick`."""

    @virtual
    def relay(self, tick: int) -> None:
        """Pass all news one hop over them."""


class MovingLinks(Motion):
    """Links that a moving graph's kernel sets anew at each tick."""

    kernel: Rewire
    movement: Movement
    rng: np.random.Generator
    schedule: Schedule
    is_leader: Flags
    news: Table
    """Each agent has a row. It says how old the agent's consensus estimate would be, whether a
    leader's news has come, the latest rate that it knows of, and the tick when that was set.
    """
    before: Table
    latencies: Latencies
    period: int
    links_seen: float = 0.0
    links_used: float = 0.0
    """The links of all ticks so far, and of those on which messages were due."""

    def rewire(self, tick: int) -> None:
        self.kernel(tick, self.movement, self.rng)

    def relay(self, tick: int) -> None:
        links = self.movement.links
        news = self.news
        schedule = self.schedule
        is_flooding = schedule.floods and schedule.uninformed > 0
        if is_flooding:
            news[schedule.coordinator, _STAMP] = schedule.changed_at
            news[schedule.coordinator, _RATE] = schedule.recent[0]
        for agent in range(len(news)):
            for kind in range(news.shape[1]):
                self.before[agent, kind] = news[agent, kind]
        is_open = tick % self.period == 0
        for agent in range(len(news)):
            heard = links.last[agent] - links.first[agent]
            self.links_seen += heard
            if is_open:
                self.links_used += heard
            if not self.is_leader[agent]:
                self._age_by_a_tick(agent)
                if news[agent, _REACHED]:
                    self.ages[0] += news[agent, _AGE]
                    self.ages[1] += 1
        if is_flooding:
            self._flood()

    def _age_by_a_tick(self, agent: int) -> None:
        """Update the age of an agent's news. On a still graph, this tends to its hitting time."""
        links = self.movement.links
        before = self.before
        age = reached = heard = 0.0
        for link in range(np.uint64(links.first[agent]), np.uint64(links.last[agent])):
            weight = links.weights[link] if len(links.weights) else 1.0
            speaker = links.sources[link]
            age += weight * (before[speaker, _AGE] + self.latencies.of_link(speaker, agent))
            reached = reached + before[speaker, _REACHED]
            heard = heard + weight
        self.news[agent, _AGE] = 1 + (age / heard if heard else before[agent, _AGE])
        if reached:
            self.news[agent, _REACHED] = 1

    def follow(self, is_leader: Flags, is_at_start: bool) -> None:
        """Count only these agents as leaders from now on. Only Python calls this."""
        self.is_leader = is_leader
        if is_at_start:
            self.news[:, _REACHED] = is_leader

    def _flood(self) -> None:
        links = self.movement.links
        news = self.news
        before = self.before
        schedule = self.schedule
        schedule.uninformed = 0
        schedule.fastest = 0.0
        for agent in range(len(news)):
            if news[agent, _STAMP] < schedule.changed_at:
                for source in links.sources[links.first[agent] : links.last[agent]]:
                    if before[source, _STAMP] > news[agent, _STAMP]:
                        news[agent, _STAMP] = before[source, _STAMP]
                        news[agent, _RATE] = before[source, _RATE]
            schedule.recent[schedule.hops[agent]] = news[agent, _RATE]
            schedule.fastest = max(schedule.fastest, news[agent, _RATE])
            schedule.uninformed += news[agent, _STAMP] < schedule.changed_at


def start_motion(plan: Plan, network: Network | None, schedule: Schedule, seed: int) -> Motion:
    """Return the motion of the plan's graph on this seed."""
    if not (network and isinstance(plan.graph, MovingGraph)):
        return Motion(ages=np.empty(0))
    news = np.zeros((len(network.is_leader), len(_NEWS)))
    news[:, _REACHED] = network.is_leader
    news[:, _RATE] = plan.clock.rate
    least, most, *_ = plan.estimator.messaging
    return MovingLinks(
        kernel=kernel(plan.graph.rewire, Rewire),
        movement=plan.graph.movement(plan.agents, Stream.GRAPH.generator(seed)),
        rng=Stream.MOTION.generator(seed),
        schedule=schedule,
        is_leader=network.is_leader,
        news=news,
        before=news.copy(),
        ages=np.zeros(2),
        latencies=draw_latencies(least, most, seed),
        period=plan.estimator.period if isinstance(plan.estimator, Communicating) else 1,
    )


def describe_motion(motion: MovingLinks, horizon: int, halfway: Vector) -> dict[str, float]:
    """Return the measures of a moving graph.

    `halfway` is what `motion.ages` was at half the horizon.

    The lag is that of the followers who were reached, in the second half of the run.
    """
    summed_ages, count = motion.ages - halfway
    if count:
        lag = summed_ages / count
    elif not horizon:
        lag = np.nan
    else:
        lag = 0.0 if motion.is_leader.all() else np.inf
    return {
        "edges": motion.links_seen / max(horizon, 1),
        "mean_lag": lag,
        "unreached": float((motion.news[:, _REACHED] == 0).sum()),
        "least_lag": np.nan,
        "spectral_radius": np.nan,
    }
