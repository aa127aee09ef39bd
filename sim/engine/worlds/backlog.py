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
# Where q hardly moves, a step may reach this far beyond the time that is asked for.
_MOST_CHANGE_AHEAD, _MOST_TICKS_AHEAD = 5e-4, 16.0
_TIME_LEFT, _SLOPE, _DECAY = _AHEAD = range(3)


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
    ahead: Table
    """For each task, what is left of its last step."""


def start_backlog(game: TaskGame, q: Vector, shares: Vector) -> Backlog:
    params, lever = game.task_parameters(), kernel(game.factors()[0], Lever)
    levers = np.array([lever(share, own) for share, own in zip(shares, params, strict=True)])
    inflow, as_of, ahead = (
        np.array(game.w, float),
        np.zeros(len(q)),
        np.zeros((len(q), len(_AHEAD))),
    )
    return Backlog(inflow, game.q_max, np.empty(0), params, q.copy(), as_of, levers, ahead)


@payoffs_at.register
def _payoffs_at(world: Backlog, laws: Laws, time: float, out: Vector) -> None:
    for task in range(len(world.q)):
        _catch_up(laws.work_rate, world, task, time, _MOST_TICKS_AHEAD)
        out[task] = world.q[task]


@note_switch.register
def _note_switch(
    world: Backlog, laws: Laws, time: float, shares: Vector, left: int, joined: int
) -> None:
    for task in (left, joined):
        _catch_up(laws.work_rate, world, task, time, 0.0)
        world.levers[task] = laws.lever(shares[task], world.tasks[task])
        world.ahead[task, _TIME_LEFT] = 0.0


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
def _catch_up(
    work_rate: WorkRate, world: Backlog, task: int, time: float, most_ahead: float
) -> None:
    """Bring one task forward to `time`, its share having stood still since it was last moved.

    A step solves exactly the linear equation through the slopes at q and at two thirds of an
    Euler step, which is of third order for two evaluations of F.
    """
    q, ahead, left = world.q[task], world.ahead[task], time - world.as_of[task]
    step, slope, decay = ahead[_TIME_LEFT], ahead[_SLOPE], ahead[_DECAY]
    longest = left
    while left > 0:
        if step <= 0:
            slope = _slope(work_rate, world, task, q)
            if not math.isfinite(slope):
                raise ValueError("the work rate is not a finite number")
            if slope == 0 or (q >= world.q_max and slope > 0):
                break
            step = min(2 * longest, left)
            if most_ahead:
                gentle = _MOST_CHANGE_AHEAD * q / abs(slope), 0.8 * _MOST_SLOPE_CHANGE / abs(decay)
                step = max(step, min(most_ahead, *gentle))
            while abs(step * slope) > _MOST_BACKLOG_CHANGE * (q + 1e-6 * world.q_max):
                step /= 2
            while True:
                probe = max(q + 2 / 3 * step * slope, 0.0)
                bend = 1.5 * (_slope(work_rate, world, task, probe) / slope - 1)
                if not (abs(bend) > _MOST_SLOPE_CHANGE and abs(step * slope) > _NEGLIGIBLE_CHANGE):
                    break
                step /= 2
            longest, decay = step, bend / step
        span = min(step, left)
        change = span * slope * _relative_growth(decay * span)
        q, slope = min(max(q + change, 0.0), world.q_max), slope + min(decay, 0.0) * change
        left, step = left - span, step - span
    world.q[task], world.as_of[task] = q, time
    ahead[_TIME_LEFT], ahead[_SLOPE], ahead[_DECAY] = step, slope, decay


@helper
def _relative_growth(z: float) -> float:
    """(eᶻ − 1) / z. F rises with q, so a positive z is only rounding."""
    if abs(z) <= _MOST_SLOPE_CHANGE:
        return 1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120))))
    return 1.0 if z > 0 else math.expm1(z) / z
