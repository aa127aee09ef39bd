"""A box of payoffs and shares, over which bounds on switching are worked out once.

A wide box lasts for many switches, and a narrow one gives tight bounds. So each box earns an
allowance of wasted calls of the rule, and the next is wider if some is left and narrower if not.
The width changes the work, and never the process.
"""

from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.compiler.columns import padded_vector
from sim.compiler.helpers import helper

MARGIN, SLACK, CREDIT = range(3)
_GROWTH, _SHRINKAGE = 1.2, 0.85


class Box(NamedTuple):
    low: Table
    high: Table
    """A row for each group of agents whose estimates differ."""
    centre: Vector
    """The shares stay within SLACK of these. It is empty if they do not matter."""
    dials: Vector
    allowance: float
    """What new bounds cost, in calls of the rule."""
    may_slacken: bool


def start_box(groups: int, strategies: int, allowance: float, shares: bool, slack: bool) -> Box:
    low, high = (padded_vector(groups * strategies).reshape(groups, -1) for _ in range(2))
    return Box(low, high, np.zeros(strategies * shares), np.zeros(3), float(allowance), slack)


@helper
def overshoot(box: Box, low: Table, high: Table, shares: Vector) -> tuple[float, float]:
    """How far these payoffs, and these shares, reach beyond the box."""
    beyond = astray = 0.0
    for group in range(len(box.low)):
        for i in range(len(shares)):
            beyond = max(beyond, box.low[group, i] - low[group, i])
            beyond = max(beyond, high[group, i] - box.high[group, i])
    for i in range(len(box.centre)):
        astray = max(astray, abs(shares[i] - box.centre[i]) - box.dials[SLACK])
    return beyond, astray


@helper
def move_box(box: Box, low: Table, high: Table, shares: Vector, by: tuple[float, float]) -> None:
    """Centre it anew. `by` is the overshoot, which tells the side on which it was too narrow."""
    dials, allowance, (beyond, astray) = box.dials, box.allowance, by
    if dials[CREDIT] <= 0:
        factor = _SHRINKAGE * (2 * allowance + 8) / (2 * allowance + 8 - dials[CREDIT])
        dials[MARGIN], dials[SLACK] = factor * dials[MARGIN], factor * dials[SLACK]
    else:
        if beyond > 0:
            dials[MARGIN] = _GROWTH * dials[MARGIN] + beyond / 8
        if astray > 0 and box.may_slacken:
            dials[SLACK] = min(_GROWTH * dials[SLACK] + astray / 8, 1.0)
    dials[CREDIT] = allowance + min(max(dials[CREDIT], -allowance), allowance) / 2
    for group in range(len(box.low)):
        for i in range(len(shares)):
            box.low[group, i] = low[group, i] - dials[MARGIN]
            box.high[group, i] = high[group, i] + dials[MARGIN]
    for i in range(len(box.centre)):
        box.centre[i] = shares[i]
