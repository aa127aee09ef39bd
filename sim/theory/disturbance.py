"""Disturb a rest point of the mean field, and see whether that grows or fades."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from sim.engine.dynamics.dynamic import Dynamic
from sim.engine.run_state import RunState
from sim.engine.trace import empty_trace
from sim.parts.clocks.constant import Constant
from sim.parts.games.base import Equilibrium
from sim.parts.games.hooks import resource_costs_at, resources_of
from sim.plan.features.travel import has_travel
from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.errors import NoAnswer
from sim.theory.loop_response import FREQUENCIES
from sim.theory.mean_field import MeanField
from sim.theory.team import TeamDynamic

_PERIODS = 24
_FEWEST_TICKS = 240
_MOST_TICKS = 240_000
_WINDOWS = 12
_MOST_HEARD = 24
"""The period is that of so many shares, which move most."""


class Push(NamedTuple):
    """A disturbance, and how it is followed."""

    size: float
    """The part of the way to another mix of strategies."""
    tolerance: float
    """The solver's. Its errors must be far smaller than a disturbance that has faded."""
    faded: float = 1e-3
    grown: float = 30
    """The multiples of the size at which the outcome is plain."""
    length: int = 1
    """How long the disturbance is watched, as a multiple of the usual time."""


class Outcome(NamedTuple):
    """What became of one disturbance."""

    growth: float
    """The rate a tick, or infinite if the disturbance has plainly grown or faded."""
    period: float
    ticks: int


class Disturber:
    """Follows disturbances of one rest point, at any rate, and remembers their outcomes."""

    def __init__(
        self,
        setting: MeanField,
        dynamic: Dynamic,
        z: Vector,
        gains: Vector,
        advance: Callable[[], None],
    ) -> None:
        """Take the rest point z, and the loop's `gains` at rate 1 for each frequency."""
        self._setting = setting
        self._gains = gains
        self._advance = advance
        self._dynamic = dynamic
        self._rest = z
        rng = np.random.default_rng(0)
        sizes = np.diff(dynamic.populations.first)
        self._other_mix = np.concatenate([rng.dirichlet(np.full(size, 0.5)) for size in sizes])
        self.follow = cache(self._follow)

    def _follow(self, rate: float, push: Push) -> Outcome:
        active = FREQUENCIES[rate * self._gains >= 1]
        if len(active):
            frequency = active.max()  # The loop cannot oscillate faster than this.
        elif self._gains.any():
            frequency = FREQUENCIES[0]
        else:
            frequency = 0.02  # The linear loop says nothing, so a middling pace is taken.
        ticks = np.clip(_PERIODS * 2 * np.pi / frequency, _FEWEST_TICKS, _MOST_TICKS)
        window = int(ticks) // _WINDOWS
        plan = self._setting.plan
        tolerance = min(push.tolerance, plan.tolerance or push.tolerance)
        solution, at_rest = self._disturbed(rate, push.size, tolerance)
        paths = []
        growth = None
        for number in range(_WINDOWS * push.length):
            trace = empty_trace(window, plan.game)
            solution.fill(number * window, trace)
            self._advance()
            paths.append(trace.x - at_rest)
            size = np.sqrt((paths[-1] ** 2).mean()) / push.size
            if number and not push.faded < size < push.grown:
                growth = np.inf if size > 1 else -np.inf
                break
        late = np.concatenate(paths[len(paths) // 3 :])
        return Outcome(growth or _growth(late, tolerance), _period(late), len(late))

    def _disturbed(self, rate: float, size: float, tolerance: float) -> tuple[RunState, Vector]:
        """Return the mean field a little way from its rest point, and the shares at that point."""
        dynamic = self._dynamic
        rest = self._rest_at(rate)
        team = None
        (q, x) = np.split(rest, [dynamic.states])
        homes = dynamic.populations.of_strategy
        readings = dynamic.evaluate(q, x)[0][: dynamic.game.strategies]
        pushed = x + size * (self._other_mix * np.bincount(homes, x)[homes] - x)
        if isinstance(dynamic, TeamDynamic):
            team = dynamic.start_from(rest, pushed)
            pushed = dynamic.pooled(pushed)
            x = dynamic.pooled(x)
        if resources_of(dynamic.game):
            readings = resource_costs_at(dynamic.game, q, x)
        start = Equilibrium(q, pushed)
        clock = Constant(rate=rate)
        return self._setting.starting(start, clock, readings, tolerance, team), x

    def _rest_at(self, rate: float) -> Vector:
        """Return the rest point at this rate.

        Agents who go on switching at rest are under way more, the faster they revise.
        """
        dynamic = self._dynamic
        plan = self._setting.plan
        if not (has_travel(plan) and isinstance(dynamic, TeamDynamic)):
            return self._rest
        dynamic.rate = rate
        q, x = np.split(self._rest, [dynamic.states])
        rest = dynamic.rest_near(q, dynamic.pooled(x))
        if rest is None:
            raise NoAnswer(f"With this travel, no rest point was found at the rate {rate:.3g}.")
        return rest


def _growth(path: Table, tolerance: float) -> float:
    """Return the growth rate of the path's speed, from one smooth window to the next.

    A slow drift does not affect the speed.
    """
    energy = (np.diff(path, axis=0) ** 2).sum(axis=1)
    half = len(energy) // 2
    before = np.hanning(half) @ energy[:half]
    after = np.hanning(half) @ energy[-half:]
    if after < (10 * tolerance) ** 2 * half:  # What is left is the solver's own error.
        return -np.inf
    return float(np.log(after / before) / (2 * half)) if before > 0 else np.inf


def _period(path: Table) -> float:
    path = path[:, np.argsort(-path.var(axis=0))[:_MOST_HEARD]]
    speed = np.diff(path, axis=0) * np.hanning(len(path) - 1)[:, None]
    padded = 8 * len(speed)
    power = (np.abs(np.fft.rfft(speed, padded, axis=0)) ** 2).sum(axis=1)
    peak = int(power.argmax())
    return padded / peak if peak else np.inf
