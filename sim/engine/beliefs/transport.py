"""The one mechanism between an estimator and its links, for all that befalls a message.

An estimator reads what it hears from the rows of `before` that its links name. So the transport
puts the messages into further rows, after the agents' own, and points the links at those. No
estimator need know of latency, thresholds, rounding or crashes.
"""

from sim.engine.beliefs.message_routing import Router
from sim.engine.beliefs.outbox import Outbox
from sim.engine.fault_window import FaultWindow
from sim.runtime.compiler.arrays import Indices, Table, unsigned
from sim.runtime.compiler.records import Record, virtual


class MessageTransport(Record):
    """Carries a tick's messages. In this base class they need no carrying."""

    first_row: int = 0
    """The row of `before` at which the estimator's view of it starts."""

    @virtual
    def deliver(self, tick: int) -> None:
        """Set the links, and the rows that they name. This comes before the update."""

    @virtual
    def undo_for_crashed(self, tick: int) -> None:
        """Give those who have crashed their estimates back. This comes after the update."""

    def messages_saved(self) -> float:
        """Return how many were not sent, though the links were open. Only Python calls this."""
        return 0.0


class Carrier(MessageTransport):
    """A transport with an outbox, a router or both."""

    table: Table
    before: Table
    crash: FaultWindow
    outbox: Outbox
    has_outbox: bool
    least_latency: int
    most_latency: int
    shows_blocks: bool
    """Whether `before` has a block of messages for each latency, from the least to the most."""
    spare_rows: int
    """The rows of `before` beyond the view, over which that slides."""
    router: Router
    has_router: bool
    is_restless: bool
    """Whether the routes may change on any tick, and not only when agents crash or return."""
    recounts: bool
    """Whether the graph moves, so that each agent's audience changes."""
    strategies: Indices
    speakers: Indices
    shown_strategies: Indices
    """These tell a user's kernel whose each row of `before` is, and what that agent plays."""

    def deliver(self, tick: int) -> None:
        if self.recounts:
            self._count_audiences()
        if self.has_outbox:
            self.outbox.send(tick, self.table)
        if self.spare_rows:
            self._slide_view()
        if self.shows_blocks:
            self._show_newest(tick)
        if self.has_router and (self.is_restless or tick == 1 or self._follows_a_change(tick)):
            self.router.route(tick)
        if len(self.shown_strategies):
            self._show_strategies()

    def undo_for_crashed(self, tick: int) -> None:
        if self.crash.is_on(tick):
            for agent in range(len(self.table)):
                if self.crash.is_struck[agent]:
                    for column in range(self.table.shape[1]):
                        self.table[agent, column] = self.before[self.first_row + agent, column]

    def messages_saved(self) -> float:
        return self.outbox.saved if self.has_outbox else 0.0

    def _slide_view(self) -> None:
        """Move the view one block up, so that each block of messages becomes a tick later.

        Nothing is copied until the view reaches the top. It is then moved to the bottom whole.
        """
        if self.first_row == 0:
            before = self.before.flat
            shift = self.spare_rows * self.before.shape[1]
            for entry in range(self.before.size - 1, shift - 1, -1):
                before[entry] = before[entry - shift]
            self.first_row = self.spare_rows
        self.first_row -= len(self.table)

    def _show_newest(self, tick: int) -> None:
        """Copy the messages that arrive at the least latency to the block after the agents' own."""
        messages = self.outbox.messages.flat
        before = self.before.flat
        width = self.table.shape[1]
        source = unsigned(self.outbox.block_of(tick - self.least_latency) * width)
        target = unsigned((self.first_row + len(self.table)) * width)
        for entry in range(unsigned(self.table.size)):
            before[target + entry] = messages[source + entry]

    def _show_strategies(self) -> None:
        """Write what each row's agent plays or, if that is quicker, only where a link leads."""
        shown = self.shown_strategies
        heard = self.router.working.sources
        skips_some = len(self.table) + len(heard) < len(shown)
        for row in range(len(self.table) if skips_some else len(shown)):
            shown[row] = self.strategies[self.speakers[row]]
        if skips_some:
            for named in heard:
                shown[named] = self.strategies[self.speakers[named]]

    def _follows_a_change(self, tick: int) -> bool:
        crash = self.crash
        longest = self.most_latency
        return 0 <= tick - crash.start <= longest + 1 or 0 <= tick - crash.stop <= longest + 1

    def _count_audiences(self) -> None:
        audience = self.outbox.audience
        links = self.router.channel.links
        for agent in range(len(audience)):
            audience[agent] = 0.0
        for agent in range(len(audience)):
            for link in range(unsigned(links.first[agent]), unsigned(links.last[agent])):
                audience[links.sources[link]] += 1
