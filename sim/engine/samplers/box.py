"""A box of payoffs and shares, over which bounds on switching are worked out once.

A wide box lasts for many switches, and a narrow one gives tight bounds. So each box earns an
allowance of wasted calls of the rule, and the next is wider if some is left and narrower if not.
The width changes the work, and never the process.
"""

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.compiler.columns import padded_vector
from sim.compiler.records import Record, virtual

_GROWTH, _SHRINKAGE = 1.2, 0.85


class Box(Record):
    low: Table
    high: Table
    """A row for each group of agents whose estimates differ."""
    margin: float = 0.0
    centre: Vector
    slack: float = 0.0
    """The shares stay within `slack` of `centre`, which is empty if they do not matter."""
    may_slacken: bool
    allowance: float
    """What new bounds cost, in calls of the rule."""
    credit: float = 0.0

    def overshoot(self, low: Table, high: Table, shares: Vector) -> tuple[float, float]:
        """How far these payoffs, and these shares, reach beyond the box."""
        beyond = astray = 0.0
        for group in range(len(self.low)):
            for i in range(len(shares)):
                beyond = max(beyond, self.low[group, i] - low[group, i])
                beyond = max(beyond, high[group, i] - self.high[group, i])
        for i in range(len(self.centre)):
            astray = max(astray, abs(shares[i] - self.centre[i]) - self.slack)
        return beyond, astray

    @virtual
    def recentre(
        self, low: Table, high: Table, shares: Vector, beyond: float, astray: float
    ) -> None:
        """The overshoot tells the side on which it was too narrow."""
        allowance = self.allowance
        if self.credit <= 0:
            factor = _SHRINKAGE * (2 * allowance + 8) / (2 * allowance + 8 - self.credit)
            self.margin, self.slack = factor * self.margin, factor * self.slack
        else:
            if beyond > 0:
                self.margin = _GROWTH * self.margin + beyond / 8
            if astray > 0 and self.may_slacken:
                self.slack = min(_GROWTH * self.slack + astray / 8, 1.0)
        self.credit = allowance + min(max(self.credit, -allowance), allowance) / 2
        margin = self.margin
        for group in range(len(self.low)):
            for i in range(len(shares)):
                self.low[group, i] = low[group, i] - margin
                self.high[group, i] = high[group, i] + margin
        for i in range(len(self.centre)):
            self.centre[i] = shares[i]


def start_box(groups: int, strategies: int, allowance: float, shares: bool, slack: bool) -> Box:
    low, high = (padded_vector(groups * strategies).reshape(groups, -1) for _ in range(2))
    centre = np.zeros(strategies * shares)
    return Box(low=low, high=high, centre=centre, may_slacken=slack, allowance=allowance)
