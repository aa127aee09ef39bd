"""A box of payoffs and shares, over which bounds on switching are worked out once.

A wide box lasts for many switches, and a narrow one gives tight bounds. So each box earns an
allowance of wasted calls of the rule, and the next is wider if some is left and narrower if not.
The width changes the work, and never the process.
"""

import numpy as np

from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.compiler.columns import padded_vector
from sim.runtime.compiler.records import Record, virtual

MOST_DEBT = 8
"""Wasted calls beyond its allowance, after which a box is given up for a narrower one."""
_GROWTH = 1.2
_SHRINKAGE = 0.85
_CATCHING_UP = 1 / 8
"""The part of an overshoot by which the next box is wider. It lets a box grow from a width of 0."""


class Box(Record):
    """A range of payoffs, and perhaps of shares, that adapts its own width."""

    low: Table
    high: Table
    """The box's corners, with a row for each group of agents whose estimates differ."""
    margin: float = 0.0
    """How far the corners lie beyond the estimates around which the box was made."""
    centre: Vector
    slack: float = 0.0
    """The shares stay within `slack` of `centre`, which is empty if they do not matter."""
    may_slacken: bool
    allowance: float
    """What new bounds cost, in calls of the rule."""
    credit: float = 0.0
    """What is left of the allowance."""

    def overshoot(self, low: Table, high: Table, shares: Vector) -> tuple[float, float]:
        """Return how far these payoffs, and these shares, reach beyond the box."""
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
        """Make a new box around these payoffs and shares.

        The overshoot tells on which side the last was too narrow.
        """
        allowance = self.allowance
        if self.credit <= 0:
            halving_debt = 2 * allowance + MOST_DEBT
            factor = _SHRINKAGE * halving_debt / (halving_debt - self.credit)
            self.margin = factor * self.margin
            self.slack = factor * self.slack
        else:
            if beyond > 0:
                self.margin = _GROWTH * self.margin + _CATCHING_UP * beyond
            if astray > 0 and self.may_slacken:
                self.slack = min(_GROWTH * self.slack + _CATCHING_UP * astray, 1.0)
        self.credit = allowance + min(max(self.credit, -allowance), allowance) / 2
        margin = self.margin
        for group in range(len(self.low)):
            for i in range(len(shares)):
                self.low[group, i] = low[group, i] - margin
                self.high[group, i] = high[group, i] + margin
        for i in range(len(self.centre)):
            self.centre[i] = shares[i]


def start_box(groups: int, strategies: int, allowance: float, shares: bool, slack: bool) -> Box:
    """Return a box of no width.

    `shares` says whether it bounds those too, and `slack` whether loosely.
    """
    low, high = (padded_vector(groups * strategies).reshape(groups, -1) for _ in range(2))
    centre = np.zeros(strategies if shares else 0)
    return Box(low=low, high=high, centre=centre, may_slacken=slack, allowance=allowance)
