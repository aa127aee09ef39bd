"""Locate a rest point at which the Jacobian is singular, and find out whether it attracts.

At such a *degenerate* root the dynamic vanishes like a power of the distance, so a search stops at
many places near it. They look like a continuum, but the two can be told apart. The stretch on which
the dynamic is slower than some level shrinks with that level at a root, and keeps its length on a
continuum.
"""

from typing import NamedTuple

import numpy as np

from sim.engine.dynamics.dynamic import Dynamic
from sim.runtime.compiler.arrays import Table, Vector

_SINGULAR = 1e-3
"""A singular value below this, in units of the dynamic's usual speed, may be 0."""
_ROUNDING = 1e-13
_SLOW = 1e-8
"""Two levels of speed. One is just above the noise, and the other above where a search stops."""
_LEAST_SHRINKING = 1.5
"""Between those levels, the stretch around a root of order k shrinks by the kth root of 100,000."""
_NEAREST = 1e-8
_FARTHEST = 0.3
"""The distances between which the end of a stretch is sought."""
_STEP = 1e-6
_MOST_ROUNDS = 6
_HALVINGS = 14
_MOST_NEWTON_STEPS = 25
_MOST_EVALUATIONS = 20_000


class Root(NamedTuple):
    """A degenerate rest point."""

    z: Vector
    radius: float
    """Within this distance the dynamic is too slow for a search to tell."""
    blur: float
    """Within this distance it is lost in rounding."""


def refined(dynamic: Dynamic, z: Vector, rests_at: str | None) -> tuple[Vector, Root | None]:
    """Return the rest point for which z stands, and again as a Root if it is a degenerate one.

    `rests_at` is "nash" or "equal payoffs" if the rules are known to rest just there.
    """
    valley = _Valley(dynamic, z, rests_at)
    if not valley.is_flat:
        return z, None
    place = np.zeros(len(valley.low))
    is_at_rest = 2 * valley.speed(place) <= _ROUNDING
    for _ in range(_MOST_ROUNDS):
        level = max(2 * valley.speed(place), _ROUNDING)
        centre = place
        back, ahead = valley.stretch(centre, level)
        place = valley.middle(centre, (back, ahead))
        if level == _ROUNDING:
            break
    blur = ahead - back
    wide_back, wide_ahead = valley.stretch(place, max(_SLOW, level))
    width = wide_ahead - wide_back
    if max(-back, ahead) < _FARTHEST and width >= _LEAST_SHRINKING * blur:
        unit = float(np.linalg.norm(valley.basis @ valley.along))
        return valley.state(place), Root(valley.state(place), unit * width / 2, unit * blur)
    if is_at_rest:
        return z, None
    # The search stopped just short of a continuum.
    nearest_end = ahead if centre @ valley.along < 0 else back
    return valley.state(valley.bottom(centre, 0.9 * nearest_end, 0.0)), None


class _Valley:
    """The curve near z along which the dynamic is slowest.

    A *place* has a coordinate for each of the dynamic's directions from z. One of these, the pivot,
    says how far along the valley it is, and the others follow from that.
    """

    def __init__(self, dynamic: Dynamic, z: Vector, rests_at: str | None) -> None:
        self._dynamic = dynamic
        self._z = z
        self._rests_at = rests_at
        self.basis = dynamic.directions(z)
        self.low, self.high = _room_to_move(dynamic, z, self.basis)
        self._is_unused = z[dynamic.states :] < 1e-3
        origin = np.zeros(len(self.low))
        ends = np.clip([self.low, self.high], -1, 1)
        far = [origin, *np.diag(0.8 * ends[0]), *np.diag(0.8 * ends[1])]
        speeds = np.nanmax(np.abs([self._change(place) for place in far]), axis=0)
        speeds[dynamic.states :] = speeds[dynamic.states :].max()
        # Slow equations must count as much as fast ones.
        self._units = np.where(speeds > 0, speeds, 1.0)

        self.is_flat = len(origin) > 0 and self.speed(origin) < _SINGULAR
        if self.is_flat:
            _, values, directions = np.linalg.svd(self._slopes(origin), full_matrices=False)
            self.is_flat = bool(values[-1] < _SINGULAR)
            self._pivot = int(np.abs(directions[-1]).argmax())
            self.along: Vector = directions[-1] / directions[-1, self._pivot]

    def state(self, place: Vector) -> Vector:
        return self._z + self.basis @ place

    def speed(self, place: Vector) -> float:
        return float(np.linalg.norm(self._residual(place)))

    def _residual(self, place: Vector) -> Vector:
        return np.nan_to_num(self._change(place) / self._units, nan=1e6)

    def _change(self, place: Vector) -> Vector:
        """Return the dynamic or, if it may have kinks, a smooth one with the same rest points."""
        dynamic = self._dynamic
        z = self.state(place)
        change = dynamic(z)
        if self._rests_at:
            x = z[dynamic.states :]
            populations = dynamic.populations
            p = dynamic.evaluate(z[: dynamic.states], x)[0]
            means = np.add.reduceat(x * p, populations.first[:-1]) / populations.masses
            excess = p - means[populations.of_strategy]
            change[dynamic.states :] = x * excess
            if self._rests_at == "nash":
                # At a Nash equilibrium, no unused strategy may pay more than the mean either.
                change[dynamic.states :] += np.where(self._is_unused, np.maximum(excess, 0), 0.0)
        return change

    def _slopes(self, place: Vector) -> Table:
        """Return the Jacobian, by differences that stay within the bounds."""
        columns = []
        for axis, step in enumerate(_STEP * np.eye(len(place))):
            ahead = np.minimum(place + step, self.high)
            behind = np.maximum(place - step, self.low)
            change = self._residual(ahead) - self._residual(behind)
            columns.append(change / ((ahead - behind)[axis] or 1.0))
        return np.transpose(columns)

    def bottom(self, start: Vector, distance: float, enough: float) -> Vector:
        """Go this far along the valley, and then down its side by Gauss and Newton's method."""
        place = (start + distance * self.along).clip(self.low, self.high)
        others = np.arange(len(place)) != self._pivot
        speed = self.speed(place)
        for _ in range(_MOST_NEWTON_STEPS):
            if speed <= enough or not others.any():
                break
            lower = place.copy()
            lower[others] -= np.linalg.lstsq(self._slopes(place)[:, others], self._residual(place))[
                0
            ]
            lower = lower.clip(self.low, self.high)
            earlier = speed
            speed = self.speed(lower)
            if speed < earlier:
                place = lower
            if speed > 0.9 * earlier:
                break
        return place

    def stretch(self, place: Vector, level: float) -> tuple[float, float]:
        """Return how far back and ahead the dynamic stays below the level, up to _FARTHEST."""
        back = self._end(place, level, (self.low - place)[self._pivot])
        ahead = self._end(place, level, (self.high - place)[self._pivot])
        return back, ahead

    def _end(self, place: Vector, level: float, room: float) -> float:
        """Return the end on one side. `room` is the signed distance to the bound on that side."""

        def is_slow(distance: float) -> bool:
            return self.speed(self.bottom(place, np.copysign(distance, room), level)) <= level

        inside = 0.0
        outside = min(_NEAREST, abs(room))
        while is_slow(outside):
            if outside in (abs(room), _FARTHEST):
                return np.copysign(outside, room)
            inside = outside
            outside = min(8 * outside, _FARTHEST, abs(room))
        for _ in range(_HALVINGS if inside else 0):
            between = (inside + outside) / 2
            if is_slow(between):
                inside = between
            else:
                outside = between
        return np.copysign(outside, room)

    def middle(self, place: Vector, stretch: tuple[float, float]) -> Vector:
        """Return the middle of a stretch or, if it ends at a bound that is at rest, that end."""
        bounds = (self.low - place)[self._pivot], (self.high - place)[self._pivot]
        for end in set(stretch) & set(bounds):
            at_bound = self.bottom(place, end, 0.0)
            if self.speed(at_bound) <= _ROUNDING:
                return at_bound
        return self.bottom(place, sum(stretch) / 2, 0.0)


def _room_to_move(dynamic: Dynamic, z: Vector, basis: Table) -> tuple[Vector, Vector]:
    """Return the least and the greatest multiple of each direction that stays within bounds."""
    shares = len(z) - dynamic.states
    floor = np.r_[dynamic.low, np.zeros(shares)]
    ceiling = np.r_[dynamic.high, np.full(shares, np.inf)]
    low, high = np.empty((2, basis.shape[1]))
    for axis, direction in enumerate(basis.T):
        moved = direction != 0
        ends = np.array([floor - z, ceiling - z])[:, moved] / direction[moved]
        low[axis] = ends.min(axis=0).max()
        high[axis] = ends.max(axis=0).min()
    return np.minimum(low, 0), np.maximum(high, 0)


class _GaveUp(Exception):
    pass


def stability_of(dynamic: Dynamic, root: Root) -> str:
    """Follow the flow from just beyond the root's radius, with a solver for stiff equations.

    The flow along the valley is millions of times slower than that across it.
    """
    basis = dynamic.directions(root.z)
    low, high = _room_to_move(dynamic, root.z, basis)
    axes = np.eye(basis.shape[1])
    headings = np.vstack(
        [axes, np.random.default_rng(0).normal(size=(2 if len(axes) > 1 else 0, len(axes)))]
    )
    headings *= root.radius / np.linalg.norm(headings @ basis.T, axis=1, keepdims=True)
    starts = np.unique(np.vstack([headings, -headings]).clip(low, high), axis=0)
    verdicts = set()
    for start in starts[starts.any(axis=1)]:
        verdicts.add(_fate(dynamic, root, basis, start))
        if "unstable" in verdicts:
            return "unstable"
    return "stable" if verdicts == {"stable"} else "undecided"


def _fate(dynamic: Dynamic, root: Root, basis: Table, start: Vector) -> str:
    """Return whether the path from this disturbance leaves, or ends up closing in on the root."""
    from scipy.integrate import solve_ivp

    inverse = np.linalg.pinv(basis)
    low, high = _room_to_move(dynamic, root.z, basis)
    evaluations = 0

    def slope(t: float, place: Vector) -> Vector:
        nonlocal evaluations
        evaluations += 1
        if evaluations > _MOST_EVALUATIONS:
            raise _GaveUp
        return inverse @ dynamic(root.z + basis @ place)

    def has_left(t: float, place: Vector) -> float:
        return np.linalg.norm(basis @ place) - min(4 * root.radius, root.radius + 0.1)

    vars(has_left)["terminal"] = True
    far = 0.8 * np.vstack([np.diag(low.clip(-1)), np.diag(high.clip(max=1))])
    usual_speed = np.nanmax(np.abs([slope(0.0, place) for place in far])) or 1.0
    duration = 1e3 * root.radius / (_SLOW * usual_speed)
    accuracy = {"rtol": 1e-4, "atol": 1e-5 * root.radius}
    try:
        path = solve_ivp(slope, (0, duration), start, "BDF", events=has_left, **accuracy)
    except _GaveUp:
        return "undecided"
    if path.status == 1:
        return "unstable"
    distances = np.linalg.norm(basis @ path.y, axis=0)
    # A start across the valley drops to its bottom at once, and may then creep either way.
    earlier = distances[path.t <= duration / 10][-1]
    is_closing_in = distances[-1] < 0.99 * earlier or distances[-1] < root.blur
    return "stable" if path.success and is_closing_in else "undecided"
