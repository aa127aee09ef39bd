"""Where the mean dynamic ends from uniformly drawn starts.

References
----------
A. Agresti and B. A. Coull (1998). Approximate is better than "exact" for interval estimation of
binomial proportions. The American Statistician 52, 119–126.
"""

from typing import Any

import numpy as np

from sim.engine.dynamics.dynamic import Dynamic
from sim.engine.dynamics.verdict import judge
from sim.engine.trace import empty_trace
from sim.parts.clocks.constant import Constant
from sim.parts.games.base import Equilibrium
from sim.plan.plan import Plan
from sim.plan.samples import sums_over_samples
from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.errors import ModelError
from sim.runtime.progress import progress
from sim.runtime.streams import Stream
from sim.theory.mean_field import TOLERANCE_WITH_JUMPS, MeanField
from sim.theory.rest_points import find_rest_points

CYCLES = -1
WANDERS = -2
"""The fates of a start that reaches no rest point: it keeps circling, or it is not known."""
_FIRST_TICKS = 64
_TICKS_TO_TELL_A_CYCLE = 512
_MOST_TICKS = 2**15
_RADIUS = 1e-3
"""A path has arrived once it stays this close to a rest point for half of its time."""
_TOLERANCE = 1e-6
_UNSOLVED = "Some starts are unresolved because their paths could not be followed."


def find_basins(plan: Plan, samples: int, seed: int) -> dict[str, Any]:
    """Return the attracting rest points, the share of starts for each, and each start's fate.

    The plan has perfect information and a constant rate.
    """
    populations = plan.game.populations
    rng = Stream.STRATEGIES.generator(seed)
    parts = zip(populations.masses, np.diff(populations.first), strict=True)
    starts = np.hstack([mass * rng.dirichlet(np.ones(size), samples) for mass, size in parts])
    follower = _Follower(plan, starts)
    fates = np.empty(samples, int)
    with progress("basins", samples) as advance:
        for number, start in enumerate(starts):
            fates[number] = follower.fate(start)
            advance()
    counts = np.bincount(fates[fates >= 0], minlength=len(follower.points))
    kept = np.flatnonzero((counts > 0) | np.array(follower.is_stable, bool))
    reached = np.where(fates >= 0, np.searchsorted(kept, fates), -1)
    points = follower.points[kept]
    # Agresti and Coull's form, so that a share of 0 or 1 is not taken to be exact.
    tempered = (counts[kept] + 2) / (samples + 4)
    return {
        "q": points[:, : len(plan.game.q0)],
        "x": points[:, len(plan.game.q0) :],
        "share": counts[kept] / samples,
        "error": np.sqrt(tempered * (1 - tempered) / (samples + 4)),
        "unresolved": float(np.mean(fates < 0)),
        "cycling": float(np.mean(fates == CYCLES)),
        "start": starts,
        "reached": reached,
        "notes": follower.notes,
        "rescaled": follower.dynamic.was_rescaled,
    }


class _Follower:
    """Follows paths in ever longer stretches, until the fate of each is plain."""

    def __init__(self, plan: Plan, starts: Table) -> None:
        self.dynamic = Dynamic(plan, plan.clock.rate)
        self._q0 = np.array(plan.game.q0, float)
        self._plan = plan
        self._field = MeanField(plan, None)
        found = find_rest_points(plan, plan.clock.rate)
        may_attract = found["stability"] != "unstable"
        self.points: Table = np.hstack([found["q"], found["x"]])[may_attract]
        """The states z = (q, x) at which a path may end."""
        self.is_stable: list[bool] = (found["stability"][may_attract] == "stable").tolist()
        self._is_complete = found["complete"]
        self.notes: list[str] = []
        if found["on_continuum"].any():
            self.notes.append("Starts that end within a continuum of rest points are unresolved.")
        speed = max(np.abs(self.dynamic(np.r_[self._q0, x])).max() for x in starts[:100])
        # Without a state, the rate only sets the pace, so it is chosen for the solver's sake.
        is_free = plan.game.is_static and speed > 0
        rate = plan.clock.rate * (0.5 / speed if is_free else 1)
        is_smooth = all(rule.is_continuous for rule in plan.population_rules)
        is_smooth |= sums_over_samples(plan) and plan.game.is_static
        self._tolerance = _TOLERANCE if is_smooth else TOLERANCE_WITH_JUMPS
        self._clock = Constant(rate=rate, relative_rates=plan.clock.relative_rates)

    def fate(self, start: Vector) -> int:
        """Return the number of the point that the path reaches, or CYCLES, or WANDERS."""
        try:
            return self._follow(start)
        except ModelError as error:
            if not any(note.startswith(_UNSOLVED) for note in self.notes):
                self.notes.append(f"{_UNSOLVED} {error}")
            return WANDERS

    def _follow(self, start: Vector) -> int:
        game = self._plan.game
        run_state = self._field.starting(
            Equilibrium(self._q0, start), self._clock, tolerance=self._tolerance
        )
        first = 0
        stop = _FIRST_TICKS
        earlier_extent = np.inf
        while stop <= _MOST_TICKS:
            trace = empty_trace(stop - first, game)
            run_state.fill(first, trace)
            q = trace.p[:, : len(self._q0)] if game.state_is_payoff else trace.q
            path = np.hstack([q, trace.x])[-stop // 2 :]
            scale = np.maximum(np.abs(path[-1]), 1)
            extent = (np.ptp(path, axis=0) / scale).max()
            point = self._point_near(path, scale) if extent < _RADIUS else None
            if point is not None:
                return point
            length = (np.abs(np.diff(path, axis=0)) / scale).max(axis=1).sum()
            is_circling = length > 6 * extent and extent > max(0.999 * earlier_extent, _RADIUS)
            if is_circling and stop >= _TICKS_TO_TELL_A_CYCLE:
                return CYCLES
            if not extent:
                break
            first = stop
            stop = 2 * stop
            earlier_extent = extent
        return WANDERS

    def _point_near(self, path: Table, scale: Vector) -> int | None:
        """Return the point by which a slow path stays, unless it is drifting away."""
        at_first, at_last = np.abs((path[[0, -1], None] - self.points) / scale).max(axis=2)
        if len(self.points):
            nearest = int(at_last.argmin())
            if max(at_first[nearest], at_last[nearest]) < _RADIUS:
                is_leaving = at_last[nearest] > at_first[nearest] + self._tolerance
                return nearest if self.is_stable[nearest] or not is_leaving else None
        return None if self._is_complete else self._missed_point(path[-1], scale)

    def _missed_point(self, end: Vector, scale: Vector) -> int | None:
        """Add a stable point beside the path's end, which the search for rest points missed."""
        z = self.dynamic.rest_point_from(end)
        if z is None or np.abs((z - end) / scale).max() > _RADIUS:
            return None
        is_known = (np.abs((self.points - z) / scale).max(axis=1) < _RADIUS).any()
        if is_known or judge(self.dynamic, z).stability != "stable":
            return None
        self.points = np.vstack([self.points, z])
        self.is_stable.append(True)
        return len(self.points) - 1
