"""Which links work on a tick, and which row of `before` each of them carries."""

from sim.engine.beliefs.outbox import Outbox
from sim.engine.fault_window import FaultWindow
from sim.parts.context.channel import Channel
from sim.parts.graphs.links import Links
from sim.parts.network.latency import Latencies
from sim.runtime.compiler.arrays import Flags, Indices, Table, unsigned
from sim.runtime.compiler.records import Record, virtual


class Router(Record):
    """Writes the links that an estimator sees. A subclass must write `route`."""

    channel: Channel
    """The graph's own links, and the luck by which they fail."""
    working: Links
    latencies: Latencies
    crash: FaultWindow
    first_message: int
    """The row of `before` at which messages begin, or 0 if the estimates stand for them."""

    @virtual
    def route(self, tick: int) -> None:
        """Fill `working` anew."""
        raise NotImplementedError

    def was_down(self, speaker: int, sent_at: int) -> bool:
        """Return whether the speaker had crashed when this message would have left."""
        return self.crash.strikes(speaker, max(sent_at, 1))


class LinkByLink(Router):
    """Looks at every link."""

    order: Indices
    """The listeners, in the order in which the estimator will go through them."""
    period: int
    has_mailboxes: bool
    """Whether each link has a row of its own, with the last message that got through."""
    outbox: Outbox
    before: Table

    def route(self, tick: int) -> None:
        channel = self.channel
        links = self.channel.links
        working = self.working
        agents = len(self.order)
        place = 0
        mailbox = self.first_message
        until_failure = channel.links_before_a_failure() if channel.link_failure else -1
        for listener in self.order:
            working.first[listener] = place
            is_deaf = self.crash.strikes(listener, tick)
            for link in range(unsigned(links.first[listener]), unsigned(links.last[listener])):
                speaker = links.sources[link]
                fails = until_failure == 0
                until_failure = channel.links_before_a_failure() if fails else until_failure - 1
                latency = self.latencies.of_link(speaker, listener)
                mailbox = mailbox + 1
                is_shut = self.period > 1 and (tick - latency) % self.period != 0
                if fails or is_shut or self.was_down(speaker, tick - latency):
                    continue
                row = self.first_message + (latency - self.latencies.least) * agents + speaker
                if self.has_mailboxes:
                    row = mailbox - 1
                    if not is_deaf:
                        self._fill(row, self.outbox.block_of(tick - latency) + speaker)
                working.sources[place] = row
                if len(links.weights):
                    working.weights[place] = links.weights[link]
                place += 1
            working.last[listener] = place

    def _fill(self, mailbox: int, message: int) -> None:
        if self.outbox.is_news[message]:
            for column in range(self.before.shape[1]):
                self.before[mailbox, column] = self.outbox.messages[message, column]


class AmongAll(Router):
    """Routes a complete graph. The speakers are listed twice, and each agent hears a stretch."""

    is_heard: Flags

    def route(self, tick: int) -> None:
        working = self.working
        agents = len(self.is_heard)
        speakers = 0
        for agent in range(agents):
            self.is_heard[agent] = not self.was_down(agent, tick - self.latencies.least)
            speakers += self.is_heard[agent]
        place = 0
        for agent in range(agents):
            working.last[agent] = place + speakers
            if self.is_heard[agent]:
                working.sources[place] = self.first_message + agent
                working.sources[place + speakers] = self.first_message + agent
                place += 1
            working.first[agent] = place
