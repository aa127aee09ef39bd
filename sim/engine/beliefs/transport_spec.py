"""Work out what a transport must do for an estimator on a graph, and build it."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from sim.engine.beliefs.channels import silent_channel
from sim.engine.beliefs.message_routing import AmongAll, LinkByLink, Router
from sim.engine.beliefs.outbox import Outbox
from sim.engine.beliefs.transport import Carrier
from sim.engine.fault_window import FaultWindow
from sim.parts.estimators.base import Communicating, Messaging
from sim.parts.graphs.links import Links, listener_counts, unlinked
from sim.parts.network.latency import draw_latencies
from sim.runtime.compiler.arrays import Counts, Flags, Indices, Table
from sim.runtime.compiler.records import ABSENT
from sim.runtime.machine import require_memory


class TransportSpec(NamedTuple):
    """What the transport must do for one estimator on one graph."""

    estimator: Communicating
    messaging: Messaging
    links: Links
    moves: bool
    crash: FaultWindow
    seed: int
    has_message_rows: bool
    """Whether listeners read messages, and not the speakers' own rows."""

    @property
    def has_crashes(self) -> bool:
        """Return whether some agents crash at some time."""
        return len(self.crash.is_struck) > 0

    @property
    def is_needed(self) -> bool:
        """Return whether a transport is needed. If not, the graph's own links are used."""
        return self.has_message_rows or self.has_crashes or self.draws_failures

    @property
    def has_mailboxes(self) -> bool:
        """Return whether a listener can miss a message, and must then go on using an older one."""
        can_miss = bool(self.estimator.link_failure) or self.has_crashes
        return can_miss and self.messaging.threshold is not None and not self.moves

    @property
    def draws_failures(self) -> bool:
        """Return whether the transport draws which links fail.

        Shipped estimators otherwise draw them as they go, which is faster.
        """
        return bool(self.estimator.link_failure) and (self.estimator.is_users or self.has_mailboxes)

    @property
    def staggers(self) -> bool:
        """Return whether messages that leave together, once a period, arrive on different ticks."""
        return self.estimator.period > 1 and not self.messaging.is_uniform

    @property
    def is_all_to_all(self) -> bool:
        """Return whether all who are up hear each other alike, so that no link need be read."""
        is_alike = self.messaging.is_uniform and not (self.draws_failures or self.has_mailboxes)
        return is_alike and self.links.is_complete and not self.moves

    def order(self) -> Counts:
        """Return the agents by their number of links, as a channel goes through them."""
        return np.argsort(self.links.last - self.links.first, kind="stable")

    @property
    def rows(self) -> int:
        """Return how many `before` has: the agents' own, and then the messages."""
        if self.has_mailboxes:
            return self.links.agents + self.links.edges
        if not self.has_message_rows:
            return self.links.agents
        latencies = 1 + self.messaging.most_latency - self.messaging.least_latency
        return self.links.agents * (1 + latencies)

    @property
    def spare_rows(self) -> int:
        """Return the further rows over which a view of blocks for several latencies slides.

        With a quarter as many, moving it back costs four blocks a tick, whatever their number.
        """
        if self.messaging.is_uniform or self.has_mailboxes:
            return 0
        latencies = 1 + self.messaging.most_latency - self.messaging.least_latency
        return self.links.agents * max(latencies // 4, 4)

    @property
    def outbox_blocks(self) -> int:
        """Return for how many ticks the outbox keeps messages.

        Without mailboxes, messages that are older than the least latency live on in `before`.
        """
        messaging = self.messaging
        return 1 + (messaging.most_latency if self.has_mailboxes else messaging.least_latency)

    def require_room(self, width: int) -> None:
        """Raise ModelError if the messages, of so many numbers each, cannot fit in memory."""
        under_way = self.outbox_blocks * self.links.agents + self.spare_rows
        shown = "estimator.threshold" if self.has_mailboxes else self.messaging.latency_in_words
        causes = Counter({self.messaging.latency_in_words: 8 * width * under_way})
        causes[shown] += 8 * width * self.rows
        require_memory(causes)

    def speakers(self) -> Indices:
        """Return whose estimate, or message, each of those rows holds."""
        own = np.arange(self.links.agents, dtype=np.uint32)
        (first, last, sources, _) = self.links
        if self.has_mailboxes:
            return np.concatenate([own, *(sources[first[one] : last[one]] for one in self.order())])
        return np.tile(own, self.rows // len(own))

    def empty_links(self, listeners: int) -> Links:
        """Return room for the links that work. Listeners past the agents hear only row 0."""
        links = self.links
        room = 2 * links.agents if self.is_all_to_all else max(links.edges, len(links.sources))
        weights = np.ones(room + 1 if len(links.weights) else 0)
        working = unlinked(listeners, np.zeros(room + 1, np.uint32), weights)
        working.first[links.agents :] = room
        working.last[links.agents :] = room + 1
        return working


def start_transport(
    spec: TransportSpec,
    working: Links | None,
    table: Table,
    before: Table,
    passed_on: range,
    rng: np.random.Generator,
) -> Carrier:
    """Return a transport that has carried nothing. Without `working`, its rows are modes."""
    messaging = spec.messaging
    nobody = np.empty(0, np.uint32)
    has_outbox = spec.has_message_rows or spec.has_crashes
    outbox = _start_outbox(spec, table, passed_on) if has_outbox else ABSENT
    shows_blocks = spec.has_message_rows and not spec.has_mailboxes
    return Carrier(
        table=table,
        before=before,
        crash=spec.crash,
        outbox=outbox,
        has_outbox=has_outbox,
        least_latency=messaging.least_latency,
        most_latency=messaging.most_latency,
        shows_blocks=shows_blocks,
        spare_rows=spec.spare_rows,
        first_row=spec.spare_rows,
        router=_start_router(spec, working, outbox, before, rng) if working else ABSENT,
        has_router=bool(working),
        is_restless=spec.moves or spec.draws_failures or spec.has_mailboxes or spec.staggers,
        recounts=spec.moves and has_outbox,
        strategies=nobody,
        speakers=nobody,
        shown_strategies=nobody,
    )


def _start_outbox(spec: TransportSpec, table: Table, passed_on: range) -> Outbox:
    messaging = spec.messaging
    (rows, width) = table.shape
    may_be_silent = messaging.threshold is not None
    blocks = spec.outbox_blocks
    is_counted = (may_be_silent or spec.has_crashes) and not spec.moves
    return Outbox(
        messages=np.zeros((blocks * rows, width)),
        is_news=np.zeros(blocks * rows, bool),
        blocks=blocks,
        first_column=passed_on.start,
        last_column=passed_on.stop,
        threshold=-1.0 if messaging.threshold is None else messaging.threshold,
        quantum=messaging.quantum,
        period=spec.estimator.period,
        crash=spec.crash,
        audience=listener_counts(spec.links).astype(float) if is_counted else np.zeros(rows),
    )


def _start_router(
    spec: TransportSpec, working: Links, outbox: Outbox, before: Table, rng: np.random.Generator
) -> Router:
    messaging = spec.messaging
    agents = spec.links.agents
    failure = spec.estimator.link_failure if spec.draws_failures else 0.0
    channel = silent_channel(spec.links, True, rng, failure)
    latencies = draw_latencies(messaging.least_latency, messaging.most_latency, spec.seed)
    first_message = agents if spec.has_message_rows else 0
    if spec.is_all_to_all:
        is_heard: Flags = np.ones(agents, bool)
        return AmongAll(
            channel=channel,
            working=working,
            latencies=latencies,
            crash=spec.crash,
            first_message=first_message,
            is_heard=is_heard,
        )
    return LinkByLink(
        channel=channel,
        working=working,
        latencies=latencies,
        crash=spec.crash,
        first_message=first_message,
        order=spec.order().astype(np.uint32),
        period=spec.estimator.period if spec.staggers or spec.has_mailboxes else 1,
        has_mailboxes=spec.has_mailboxes,
        outbox=outbox,
        before=before,
    )
