"""Estimates that change at ticks, held agent by agent or in reduced form."""

import numpy as np

from sim.compiler.arrays import Flags, Table, Vector
from sim.compiler.columns import LANES, scan_columns, weigh_rows
from sim.engine.beliefs.base import Beliefs
from sim.engine.beliefs.failures import LinkFailures
from sim.errors import PartError
from sim.estimators.base import Update
from sim.now.at_tick import AtTick


class Tabled(Beliefs):
    """Estimates in a table, which the estimator's `update` changes once a tick."""

    update: Update
    params: Vector
    now: AtTick
    period: int
    """Links are open on the multiples of this tick."""
    table: Table
    before: Table
    """The table as it was before the tick."""
    reads_before: bool
    """Whether `update` reads `before`. If not, the copy is spared, which matters for a long
    memory."""
    draws_failures: bool
    """Whether `failures` is in use. Shipped estimators draw failures as they go, which is
    faster."""
    failures: LinkFailures
    """Our own estimators draw them as they go, which is faster."""

    def pass_messages(self, tick: int) -> None:
        """Run `update` for this tick."""
        table, before = self.table.flat, self.before.flat
        if self.reads_before:
            for entry in range(self.table.size):
                before[entry] = table[entry]
        self.now.tick, self.now.links_open = tick, tick % self.period == 0
        if self.draws_failures and self.now.links_open:
            self.failures.draw()
        self.update(self.now, self.before, self.table, self.params)

    def root_of(self, squared: float) -> float:
        """The root of a mean squared error, which must be finite."""
        if not squared < np.inf:
            raise PartError(
                "estimator", "after `update`, the estimates are no longer finite numbers"
            )
        return np.sqrt(squared)


class Direct(Tabled):
    """The table has a row for each agent."""

    path = "direct"

    def form(self, agent: int, time: float) -> bool:
        row = self.table[min(agent, len(self.table) - 1)]
        for task in range(len(self.estimate)):
            self.estimate[task] = row[task]
        return True

    def communicate(self, tick: int) -> float:
        if tick:
            self.pass_messages(tick)
        return self.root_of(self.survey() / len(self.table))

    def survey(self) -> float:
        """Find the box that holds all estimates, and return the summed squares of their errors.

        One box serves both groups, since on this path the update costs far more than spare rings.
        """
        p, squared, last = self.now.payoffs, 0.0, len(self.estimate) - 1
        for at in range(0, len(p), LANES):
            truth = p[at], p[min(at + 1, last)], p[min(at + 2, last)], p[min(at + 3, last)]
            low, high, errors = scan_columns(self.table, at, truth)
            for lane in range(min(LANES, len(p) - at)):
                squared += errors[lane]
                self.low[0, at + lane], self.high[0, at + lane] = low[lane], high[lane]
        return squared


class Deceived(Direct):
    """A table with liars in it.

    The update runs a second time with their claim for the payoffs, and liars take that result.
    """

    has_begun: bool = False
    lying: AtTick
    is_liar: Flags
    spare: Table

    def communicate(self, tick: int) -> float:
        table, p, squared, honest = self.table, self.now.payoffs, 0.0, 0
        if tick:
            self.pass_messages(tick)
        if tick and self.has_begun:
            before, spare = self.before.flat, self.spare.flat
            for entry in range(table.size):
                spare[entry] = before[entry]
            self.lying.tick, self.lying.links_open = tick, self.now.links_open
            self.update(self.lying, self.before, self.spare, self.params)
            for agent in self.lying.channel.leaders:
                for column in range(table.shape[1]):
                    table[agent, column] = self.spare[agent, column]
        self.root_of(self.survey())
        for agent in range(len(table)):
            if not self.is_liar[agent]:
                honest += 1
                for task in range(len(p)):
                    squared += (table[agent, task] - p[task]) ** 2
        return self.root_of(squared / max(honest, 1))


class Shared(Direct):
    """The table has one row, which everyone holds."""

    path = "shared"


class Reduced(Tabled):
    """The table has a row for each Krylov mode of the followers, and then one for the leaders."""

    path = "reduced"

    basis: Table
    """Each agent's weights on the modes."""
    extent: Vector
    """The largest weight that any agent puts on each mode."""
    leads: Flags
    """Whether each agent is a leader."""
    leader_share: float

    def form(self, agent: int, time: float) -> bool:
        estimate = self.estimate
        if self.leads[agent]:
            for task in range(len(estimate)):
                estimate[task] = self.table[len(self.extent), task]
        else:
            weigh_rows(self.basis[agent], self.table, 0, len(estimate), estimate)
        return True

    def communicate(self, tick: int) -> float:
        if tick:
            self.pass_messages(tick)
        table, modes, share, squared = self.table, len(self.extent), self.leader_share, 0.0
        for task in range(len(self.estimate)):
            mean, reading, truth = table[0, task], table[modes, task], self.now.payoffs[task]
            radius = variance = 0.0
            for mode in range(np.uint64(1), np.uint64(modes)):
                radius += self.extent[mode] * abs(table[mode, task])
                variance += table[mode, task] ** 2
            self.low[0, task], self.high[0, task] = mean - radius, mean + radius
            self.low[1, task] = self.high[1, task] = reading
            squared += (1 - share) * ((mean - truth) ** 2 + variance) + share * (
                reading - truth
            ) ** 2
        return self.root_of(squared)
