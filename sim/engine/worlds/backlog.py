"""Integrate eq. (1). A task depends on its own share alone, so each keeps its own time."""

import math
from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.compiler.helpers import helper
from sim.compiler.jit import kernel
from sim.engine.worlds.base import Laws, begin_tick, bracket_payoffs, note_switch, payoffs_at
from sim.games.task import Lever, TaskGame, WorkRate

# A step is halved until q and its slope change by less than these fractions.
_MOST_BACKLOG_CHANGE = 0.02
_MOST_SLOPE_CHANGE = 0.02
_NEGLIGIBLE_CHANGE = 1e-9


class Backlog(NamedTuple):
    inflow: Vector
    q_max: float
    params: Vector
    """For the payoff, which needs none."""
    tasks: Table
    q: Vector
    as_of: Vector
    """The time since the last tick at which each q holds."""
    levers: Vector


def start_backlog(game: TaskGame, q: Vector, shares: Vector) -> Backlog:
    params, lever = game.task_parameters(), kernel(game.factors()[0], Lever)
    levers = np.array([lever(share, own) for share, own in zip(shares, params, strict=True)])
    return Backlog(
        np.array(game.w, float), game.q_max, np.empty(0), params, q.copy(), np.zeros(len(q)), levers
    )


@payoffs_at.register
def _payoffs_at(world: Backlog, laws: Laws, time: float, out: Vector) -> None:
    for task in range(len(world.q)):
        _catch_up(laws.work_rate, world, task, time)
        out[task] = world.q[task]


@note_switch.register
def _note_switch(
    world: Backlog, laws: Laws, time: float, shares: Vector, left: int, joined: int
) -> None:
    for task in (left, joined):
        _catch_up(laws.work_rate, world, task, time)
        world.levers[task] = laws.lever(shares[task], world.tasks[task])


@bracket_payoffs.register
def _bracket_payoffs(world: Backlog, laws: Laws, span: float, low: Vector, high: Vector) -> bool:
    """F rises with q, so a backlog moves one way and ever slower: it stays within an Euler step."""
    for task in range(len(world.q)):
        q = world.q[task]
        end = q + span * _slope(laws.work_rate, world, task, q)
        low[task], high[task] = min(q, end), max(q, end)
    return True


@begin_tick.register
def _begin_tick(world: Backlog, tick: int, q: Vector) -> None:
    for task in range(len(world.as_of)):
        world.as_of[task] = 0.0


@helper
def _slope(work_rate: WorkRate, world: Backlog, task: int, q: float) -> float:
    return world.inflow[task] - work_rate(q, world.levers[task], world.tasks[task])


@helper
def _catch_up(work_rate: WorkRate, world: Backlog, task: int, time: float) -> None:
    """Bring one task forward to `time`, its share having stood still since it was last moved.

    A step solves exactly the linear equation through the slopes at q and at two thirds of an
    Euler step, which is of third order for two evaluations of F.
    """
    q = world.q[task]
    left = step = time - world.as_of[task]
    while left > 0:
        start = _slope(work_rate, world, task, q)
        if not math.isfinite(start):
            raise ValueError("the work rate is not a finite number")
        if start == 0 or (q >= world.q_max and start > 0):
            break
        step = min(2 * step, left)
        while abs(step * start) > _MOST_BACKLOG_CHANGE * (q + 1e-6 * world.q_max):
            step /= 2
        while True:
            probe = max(q + 2 / 3 * step * start, 0.0)
            bend = 1.5 * (_slope(work_rate, world, task, probe) / start - 1)
            if not (abs(bend) > _MOST_SLOPE_CHANGE and abs(step * start) > _NEGLIGIBLE_CHANGE):
                break
            step /= 2
        q = min(max(q + step * start * _relative_growth(bend), 0.0), world.q_max)
        left -= step
    world.q[task], world.as_of[task] = q, time


@helper
def _relative_growth(z: float) -> float:
    """(eᶻ − 1) / z. F rises with q, so a positive z is only rounding."""
    if abs(z) <= _MOST_SLOPE_CHANGE:
        return 1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120))))
    return 1.0 if z > 0 else math.expm1(z) / z
