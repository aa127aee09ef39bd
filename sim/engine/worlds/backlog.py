"""Integrate eq. (1). A task depends on its own share alone, so each keeps its own time."""

import math
from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Vector
from sim.compiler.helpers import helper
from sim.games.base import Dynamics, WorkRate

# A step is halved until q and its slope change by less than these fractions.
_MOST_BACKLOG_CHANGE = 0.02
_MOST_SLOPE_CHANGE = 0.02
_NEGLIGIBLE_CHANGE = 1e-9


class Backlog(NamedTuple):
    game: Dynamics
    q: Vector
    as_of: Vector
    """The time since the last tick at which each q holds."""


def start_backlog(game: Dynamics) -> Backlog:
    return Backlog(game, game.q0.copy(), np.zeros(len(game.q0)))


@helper
def slope(work_rate: WorkRate, game: Dynamics, task: int, q: float, share: float) -> float:
    return game.inflow[task] - work_rate(q, share, game.work_params[task])


@helper
def catch_up(work_rate: WorkRate, backlog: Backlog, task: int, share: float, time: float) -> None:
    """Bring one task forward to `time`, its share having stood still since it was last moved.

    A step solves exactly the linear equation through the slopes at q and at two thirds of an
    Euler step, which is of third order for two evaluations of F.
    """
    if task >= len(backlog.q):
        return
    game, q = backlog.game, backlog.q[task]
    left = step = time - backlog.as_of[task]
    while left > 0:
        start = slope(work_rate, game, task, q, share)
        if not math.isfinite(start):
            raise ValueError("the work rate is not a finite number")
        if start == 0 or (q >= game.q_max and start > 0):
            break
        step = min(2 * step, left)
        while abs(step * start) > _MOST_BACKLOG_CHANGE * (q + 1e-6 * game.q_max):
            step /= 2
        while True:
            probe = max(q + 2 / 3 * step * start, 0.0)
            bend = 1.5 * (slope(work_rate, game, task, probe, share) / start - 1)
            if not (abs(bend) > _MOST_SLOPE_CHANGE and abs(step * start) > _NEGLIGIBLE_CHANGE):
                break
            step /= 2
        q = min(max(q + step * start * _relative_growth(bend), 0.0), game.q_max)
        left -= step
    backlog.q[task], backlog.as_of[task] = q, time


@helper
def _relative_growth(z: float) -> float:
    """(eᶻ − 1) / z. F rises with q, so a positive z is only rounding."""
    if abs(z) <= _MOST_SLOPE_CHANGE:
        return 1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120))))
    return 1.0 if z > 0 else math.expm1(z) / z
