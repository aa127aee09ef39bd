"""Convergence metrics, taken over every tick so that `record_every` does not affect them."""

import math

import numpy as np

from sim.compiler.arrays import Vector
from sim.compiler.jit import compiled
from sim.engine.loop import Trace
from sim.games.base import Equilibrium, Yardstick

(
    _START,
    _PEAK,
    _TROUGH,
    _REBOUND,
    _SUM,
    _ERROR_SUM,
    _DESCENT,
    _LAST_OUTSIDE,
    _TAIL_SUM,
    _TAIL_LOW,
    _TAIL_HIGH,
    _TAIL_DISTANCE,
) = _SLOTS = range(12)


class Statistics:
    """Running metrics of b(t): the largest backlog, or the Nash gap in a matrix game."""

    def __init__(self, equilibrium: Equilibrium, yardstick: Yardstick, horizon: int) -> None:
        self._equilibrium, self._yardstick, self._horizon = equilibrium, yardstick, horizon
        self._tail_start = horizon - horizon // 5
        self._sums = np.zeros(len(_SLOTS))
        self._sums[[_TROUGH, _TAIL_LOW]] = np.inf
        self._sums[_DESCENT] = np.nan

    def add(self, first: int, trace: Trace) -> None:
        _accumulate(self._sums, first, trace, self._equilibrium, self._yardstick, self._tail_start)

    def metrics(self) -> dict[str, float]:
        sums, ticks = self._sums, self._horizon + 1
        settled = sums[_LAST_OUTSIDE] < 0.9 * self._horizon
        has_equilibrium = np.isfinite(self._equilibrium.x).all()
        return {
            "peak": sums[_PEAK],
            "rebound": sums[_REBOUND],
            "tail": sums[_TAIL_SUM] / (ticks - self._tail_start),
            "cost": sums[_SUM] / ticks - self._yardstick.best,
            "settling_time": sums[_LAST_OUTSIDE] if settled else np.nan,
            "descent_time": sums[_DESCENT],
            "tail_distance": sums[_TAIL_DISTANCE] if has_equilibrium else np.nan,
            "tail_amplitude": (sums[_TAIL_HIGH] - sums[_TAIL_LOW]) / 2,
            "mean_estimate_error": sums[_ERROR_SUM] / ticks,
        }


@compiled
def _accumulate(
    sums: Vector, first: int, trace: Trace, rest: Equilibrium, yardstick: Yardstick, tail_start: int
) -> None:
    for row in range(len(trace.rate)):
        tick, b = first + row, -np.inf
        mean_payoff = deviation = q_squared = x_squared = 0.0
        for i in range(len(rest.q)):
            q, x = trace.q[row, i], trace.x[row, i]
            b = max(b, q)
            mean_payoff += x * q
            deviation = max(deviation, abs(q - rest.q[i]))
            q_squared += (q - rest.q[i]) ** 2
            x_squared += (x - rest.x[i]) ** 2
        if yardstick.by_nash_gap:
            b = deviation = max(b - mean_payoff, 0.0)
        if tick == 0:
            sums[_START] = b
        sums[_PEAK] = max(sums[_PEAK], b)
        sums[_TROUGH] = min(sums[_TROUGH], b)
        sums[_REBOUND] = max(sums[_REBOUND], b - sums[_TROUGH])
        sums[_SUM] += b
        sums[_ERROR_SUM] += trace.estimate_error[row]
        if math.isnan(sums[_DESCENT]) and b <= (sums[_START] + yardstick.best) / 2:
            sums[_DESCENT] = tick
        if deviation > yardstick.band:
            sums[_LAST_OUTSIDE] = tick
        if tick >= tail_start:
            sums[_TAIL_SUM] += b
            sums[_TAIL_LOW] = min(sums[_TAIL_LOW], b)
            sums[_TAIL_HIGH] = max(sums[_TAIL_HIGH], b)
            distance = math.sqrt(q_squared) + math.sqrt(x_squared)
            sums[_TAIL_DISTANCE] = max(sums[_TAIL_DISTANCE], distance)
