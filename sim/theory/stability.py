"""The constant rate above which a small disturbance of the equilibrium grows in the mean field.

Most rules have a kink at equilibrium, so the linearised loop gives only the first guess.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from sim.clocks.constant import Constant
from sim.compiler.arrays import Vector
from sim.compiler.reads import reads_argument
from sim.dynamics.dynamic import Dynamic
from sim.engine.trace import empty_trace
from sim.errors import ModelError
from sim.games.base import Equilibrium
from sim.model import Model
from sim.progress import progress
from sim.theory import loop_response
from sim.theory.mean_field import MeanField

_DISTURBANCE = 1e-4
_PERIODS, _FEWEST_TICKS, _MOST_TICKS = 24, 240, 240_000
_WINDOWS = 12
_PRECISION = 1.02
_WIDEST_SEARCH = 50


@dataclass(frozen=True)
class StabilityLimit:
    rate: float
    """Infinity if every rate is stable, and 0 if none is."""
    period: float
    """Of the oscillation that sets in, in ticks. NaN if there is no limit."""
    loop_rate: float = field(repr=False)
    """The linearised loop's own answer."""
    frequencies: Vector = field(repr=False)
    loop: np.ndarray = field(repr=False)
    """At rate 1, the loop's eigenvalue that decides."""

    def __str__(self) -> str:
        if 0 < self.rate < np.inf:
            return (
                f"{self.rate:.3g}, where an oscillation of period {self.period:.0f} ticks sets in"
            )
        return "none: every rate is stable" if self.rate else "0: no rate is stable"


def require_stability_limit(model: Model) -> None:
    model.require_mean_field()
    model.require_no_memory("stability limit")
    game = model.game
    if model.has_faults:
        raise ModelError(
            "The stability limit is that of the game's equilibrium, which faults can move or put "
            "out of reach. Use bisect instead."
        )
    if model.estimator.communicates and model.graph.moves:
        raise ModelError("The stability limit needs a graph that stands still. Use bisect instead.")
    if reads_argument(game.payoff, 0) or reads_argument(game.drift, 0):
        raise ModelError("The stability limit needs a game that does not depend on the time.")
    if np.isnan(game.rest(0.0).x).any():
        raise ModelError(
            "The stability limit needs the game's one equilibrium, and it has several or states "
            "none. A game of your own can define `equilibrium`."
        )


def find_stability_limit(model: Model, seed: int) -> StabilityLimit:
    require_stability_limit(model)
    with progress("stability limit") as advance:
        return _find(model, seed, advance)


def _find(model: Model, seed: int, advance: Callable[[], None]) -> StabilityLimit:
    dynamic, rest, setting = Dynamic(model), model.game.rest(0.0), MeanField(model, seed)
    z: Vector | None = np.r_[rest.q[: dynamic.states], rest.x]
    if not all(rule.rests_at for rule in model.population_rules):
        z = dynamic.rest_point_from(np.r_[rest.q[: dynamic.states], rest.x])
    if z is None:
        raise ModelError("This rule has no rest point near the game's equilibrium.")
    seen = loop_response.estimator_response(setting.probe.mean_error) if setting.probe else 1.0
    pace = setting.classes.sizes @ setting.classes.paces
    values = pace * loop_response.loop_eigenvalues(dynamic, z, seen)
    guess = loop_response.first_crossing(values)
    crossings = [loop_response.first_crossing(column[:, None]) for column in values.T]
    loop = values[:, np.argmin(crossings) if guess < np.inf else np.abs(values[0]).argmax()]
    gains = np.abs(values).max(axis=1)
    if (
        not all(rule.is_continuous for rule in model.population_rules)
        and gains.any()
        and setting.probe
    ):
        rate, period = 0.0, np.nan  # A late answer to a jump overshoots by a fixed amount.
    else:
        rate, period = _Search(setting, dynamic, z, gains, advance).threshold(guess)
    # The loop is that of Poisson clocks. Stages change it, unless nobody switches at rest.
    if setting.stages > 1 and not all(rule.rests_at for rule in model.population_rules):
        guess, loop = np.nan, loop * np.nan
    return StabilityLimit(rate, period, guess, loop_response.FREQUENCIES.copy(), loop)


class _Search:
    def __init__(
        self,
        setting: MeanField,
        dynamic: Dynamic,
        z: Vector,
        gains: Vector,
        advance: Callable[[], None],
    ) -> None:
        self._advance = advance
        self._setting, self._gains, states = setting, gains, dynamic.states
        q, x = z[:states], z[states:]
        self._payoffs = dynamic.evaluate(q, x)[0]
        rng = np.random.default_rng(0)
        sizes = np.diff(dynamic.populations.first)
        other = (
            np.concatenate([rng.dirichlet(np.full(size, 0.5)) for size in sizes]) * dynamic.masses
        )
        self._start, self._x = Equilibrium(q, x + _DISTURBANCE * (other - x)), x
        self._disturb = cache(self._follow)

    def threshold(self, guess: float) -> tuple[float, float]:
        # Without a crossing, start where the loop's own pace is a fiftieth of a radian a tick.
        # At a kink, a crossing comes out somewhat high.
        middle = np.interp(0.02, loop_response.FREQUENCIES, self._gains)
        start = guess / 1.15 if guess < np.inf else 1 / middle if middle else 1.0
        is_stable = self._disturb(start)[0] < 0
        near, factor = start, 1.1 if guess < np.inf else 4.0
        while True:
            far = near * factor if is_stable else near / factor
            if (self._disturb(far)[0] < 0) != is_stable:
                break
            if not 1 / _WIDEST_SEARCH < far / start < _WIDEST_SEARCH:
                return np.inf if is_stable else 0.0, np.nan
            near, factor = far, min(factor**2, 4.0)
        low, high = sorted([near, far])
        while True:
            (falling, longer), (rising, shorter) = self._disturb(low), self._disturb(high)
            is_smooth = np.isfinite([falling, rising]).all()
            share = falling / (falling - rising) if is_smooth else 0.5
            if high / low < (1.15 if is_smooth else _PRECISION):
                period = shorter + (1 - share) * (longer - shorter) if is_smooth else shorter
                return low * (high / low) ** share, period
            between = low * (high / low) ** min(max(share, 0.25), 0.75)
            low, high = (between, high) if self._disturb(between)[0] < 0 else (low, between)

    def _follow(self, rate: float) -> tuple[float, float]:
        """The disturbance's rate of growth, infinite if it is plain, and its period."""
        active = loop_response.FREQUENCIES[rate * self._gains >= 1]
        frequency = active.max() if len(active) else 1e-4 if self._gains.any() else 0.02
        window = (
            int(np.clip(_PERIODS * 2 * np.pi / frequency, _FEWEST_TICKS, _MOST_TICKS)) // _WINDOWS
        )
        solution = self._setting.starting(self._start, Constant(rate=rate), self._payoffs)
        paths, sizes, growth = [], [], None
        for number in range(_WINDOWS):
            trace = empty_trace(window, self._setting.model.game)
            solution.fill(number * window, trace)
            self._advance()
            paths.append(trace.x - self._x)
            sizes.append(np.sqrt((paths[-1] ** 2).mean()))
            if number and not 1e-3 * _DISTURBANCE < sizes[-1] < 30 * _DISTURBANCE:
                growth = np.inf if sizes[-1] > _DISTURBANCE else -np.inf
                break
        late = np.concatenate(paths[len(paths) // 3 :])
        return _growth(late) if growth is None else growth, _period(late)


def _growth(path: np.ndarray) -> float:
    """Of the speed, which a slow drift does not affect, from one smooth window to the next."""
    energy = (np.diff(path, axis=0) ** 2).sum(axis=1)
    half = len(energy) // 2
    before, after = np.hanning(half) @ energy[:half], np.hanning(half) @ energy[-half:]
    return float(np.log(after / before) / (2 * half)) if before > 0 and after > 0 else -np.inf


def _period(path: np.ndarray) -> float:
    speed = np.diff(path, axis=0) * np.hanning(len(path) - 1)[:, None]
    padded = 8 * len(speed)
    power = (np.abs(np.fft.rfft(speed, padded, axis=0)) ** 2).sum(axis=1)
    return padded / peak if (peak := int(power.argmax())) else np.inf
