"""The one way in which an agent leaves or joins a share: by a switch, a journey or a crash."""

import numpy as np

from sim.engine.agent_state import AgentState
from sim.engine.event_heap import EventHeap, empty_event_heap
from sim.engine.fault_window import FOR_GOOD, FaultWindow
from sim.engine.states.base import GameState
from sim.parts.context.presence import CRASHED, TRAVELLING
from sim.parts.games.populations import share_among_present
from sim.plan.features.travel import has_travel, travel_times
from sim.plan.plan import Plan
from sim.plan.support import has_absences
from sim.runtime.compiler.arrays import Counts, Table, Vector, signed
from sim.runtime.compiler.records import Record, virtual

_TOGETHER = 1e-9
"""An event that is due this soon after a ring comes before it."""
_REASONS = 4
"""An event is the agent's number times this, plus the reason that begins or ends."""


class AbsenceEvents(Record):
    """Keeps the events that no ring causes. In this base class there are none."""

    is_kept: bool = False
    """Whether switches must go through `switch`."""
    due: float = np.inf
    """The time of the next event, counted from tick 0."""
    changes: int = 0
    """How many events there have been."""

    @virtual
    def switch(self, agent: int, time: float, left: int, joined: int) -> None:
        """Let an agent, whose entry in `strategies` is already set, set out."""

    @virtual
    def catch_up(self, time: float) -> None:
        """Let all happen that is due by this time since the last tick."""

    @virtual
    def under_way(self) -> float:
        """Return the share of the agents who travel."""
        return 0.0

    def is_due(self, tick: int, time: float) -> bool:
        """Return whether an event comes before a ring at this time since the tick."""
        return self.due <= tick + time + _TOGETHER


class Absences(AbsenceEvents):
    """Arrivals, crashes and returns. Each begins or ends one reason for being away."""

    agent_state: AgentState
    state: GameState
    events: EventHeap
    travel: Table
    first: Counts
    homes: Counts
    """Each population's first strategy, and each strategy's population."""
    present: Counts
    travellers: Counts
    units: Vector
    """Each population has three entries: how many are there, how many are under way, and the share
    that one agent makes.
    """

    def switch(self, agent: int, time: float, left: int, joined: int) -> None:
        length = self.travel[left, joined] if len(self.travel) > 1 else self.travel[0, 0]
        self._count(agent, left, -1)
        if length:
            self.agent_state.presence.reasons[agent] = TRAVELLING
            self.travellers[self.homes[left]] += 1
            self.events.push(self.state.tick + time + length, agent * _REASONS + TRAVELLING)
            self.due = self.events.next_time()
        else:
            self._count(agent, joined, 1)
        self._rescale(self.homes[left])
        self.state.note_switch(time, left, left if length else joined)

    def catch_up(self, time: float) -> None:
        tick = self.state.tick
        while self.is_due(tick, time):
            agent, reason = divmod(self.events.pop(), _REASONS)
            self._toggle(agent, reason, min(max(self.due - tick, 0.0), time))
            self.due = self.events.next_time()
            self.changes = self.changes + 1

    def under_way(self) -> float:
        total = 0.0
        for population in range(len(self.units)):
            total += self.travellers[population] * self.units[population]
        return total

    def _toggle(self, agent: int, reason: int, time: float) -> None:
        presence = self.agent_state.presence
        strategy = signed(self.agent_state.strategies[agent])
        before = signed(presence.reasons[agent])
        home = self.homes[strategy]
        presence.reasons[agent] = after = before ^ reason
        presence.crashed += int(after >= CRASHED) - int(before >= CRASHED)
        self.travellers[home] += int(after == TRAVELLING) - int(before == TRAVELLING)
        if not (before and after):
            self._count(agent, strategy, -1 if after else 1)
            self._rescale(home)
            self.state.note_switch(time, strategy, strategy)

    def _count(self, agent: int, strategy: int, change: int) -> None:
        agent_state = self.agent_state
        agent_state.counts[strategy] += change
        agent_state.recount(strategy)
        agent_state.count_in_kind(agent, strategy, change)
        self.present[self.homes[strategy]] += change

    def _rescale(self, home: int) -> None:
        """Work out one population's shares among those who are there, as rules see them."""
        start = self.first[home]
        stop = self.first[home + 1]
        present = self.present[home]
        for strategy in range(start, stop):
            count = self.agent_state.counts[strategy]
            self.agent_state.within[strategy] = share_among_present(count, present, stop - start)


def start_absence_events(
    plan: Plan, agent_state: AgentState, state: GameState, fault_window: FaultWindow | None
) -> AbsenceEvents:
    """Return the events of absence, among which any crashes and returns are already scheduled."""
    if not has_absences(plan):
        return AbsenceEvents()
    populations = plan.game.populations
    times = []
    struck = np.empty(0, np.int64)
    if fault_window and plan.faults.crashes:
        times = [tick for tick in (fault_window.start, fault_window.stop) if tick < FOR_GOOD]
        struck = np.flatnonzero(fault_window.is_struck)
    size = len(times) * len(struck)
    arrivals = plan.n_agents if has_travel(plan) else 0
    events = empty_event_heap(size + arrivals)
    events.size = size  # The crashes and returns are written in order, and a sorted list is a heap.
    events.times[:size] = np.repeat(times, len(struck))
    events.entries[:size] = np.tile(struck * _REASONS + CRASHED, len(times))
    heads = agent_state.peers[populations.first[:-1]]
    return Absences(
        is_kept=True,
        due=events.next_time(),
        agent_state=agent_state,
        state=state,
        events=events,
        travel=travel_times(plan),
        first=populations.first,
        homes=populations.of_strategy,
        present=heads.astype(np.int64),
        travellers=np.zeros(len(heads), np.int64),
        units=populations.masses / heads,
    )
