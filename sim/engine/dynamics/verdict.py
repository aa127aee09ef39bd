"""Whether a rest point is stable: by its eigenvalues or, at a kink, by following the flow."""

from typing import NamedTuple

import numpy as np

from sim.engine.dynamics.dynamic import Dynamic
from sim.runtime.compiler.arrays import Flags, Table, Vector

_STEPS = (1e-5, 1e-6, 1e-7)
"""A bend fades as the step shrinks, and a kink does not."""
_NEGLIGIBLE = 1e-5
_MARGIN = 10
_RADIUS = 1e-5
_DECISIVE = 20
_MOST_STEPS = 2500
_MOST_HASTY_STEPS = 400


class Verdict(NamedTuple):
    """What is known of a rest point's stability."""

    stability: str
    eigenvalues: np.ndarray
    """The eigenvalues are NaN at a kink."""
    runs_away: bool = False
    """Some disturbance grows without turning, which no delay or foresight can mend."""
    is_isolated: bool = False
    """No eigenvalue is 0, so no other rest point is close by."""


def judge(dynamic: Dynamic, z: Vector, free: Flags | None = None, follows: bool = True) -> Verdict:
    """Return the verdict on the rest point z.

    With `free`, only those entries of z are disturbed, and a kink is followed more briefly.

    Unless it `follows` the flow, a kink is left undecided.
    """
    basis = dynamic.directions(z)
    rng = np.random.default_rng(0)
    inverse = np.linalg.pinv(basis)
    q = z[: dynamic.states]
    x = z[dynamic.states :]
    at_edge = np.r_[(q <= dynamic.low) | (q >= dynamic.high), x < 20 * _STEPS[0]]
    is_held = np.zeros(len(z), bool) if free is None else ~free
    moves = np.count_nonzero(basis[is_held], axis=0) == 0
    axes = np.eye(len(moves))[moves]
    mixes = np.vstack([axes, -axes, rng.normal(size=(6 + len(axes), len(moves))) * moves])
    mixes = np.where(basis[at_edge].any(axis=0), np.abs(mixes), mixes)
    if not len(axes):
        return Verdict("undecided", np.empty(0))
    speed = np.nanmax(np.abs([dynamic(z + 0.1 * step) for step in basis.T]), initial=0)
    least_scale = 1e-3 * speed
    for step in _STEPS:
        slopes = _slopes(dynamic, z, step * mixes @ basis.T) @ inverse.T / step
        jacobian = slopes[: len(axes)].T
        scale = max(np.abs(slopes).max(), least_scale, 1e-300)
        misfit = np.abs(slopes - mixes[:, moves] @ jacobian.T).max() / scale
        if misfit <= _NEGLIGIBLE:
            # If all slopes vanish, rounding may only just have passed the fit, so leave a margin.
            zero = _NEGLIGIBLE * max(scale, _MARGIN * least_scale)
            return _by_eigenvalues(np.linalg.eigvals(jacobian[moves]), zero)
        if misfit > 0.1:
            break
    if not follows:
        return Verdict("undecided", np.full(len(axes), np.nan))
    if free is None:
        mixes = mixes[-8:] if len(axes) > 3 else mixes
        patience = _MOST_STEPS
    else:
        mixes = mixes[-3:]
        patience = _MOST_HASTY_STEPS
    stability, runs_away = _by_following(dynamic, z, basis, inverse, mixes, patience)
    return Verdict(stability, np.full(len(axes), np.nan), runs_away)


def _slopes(dynamic: Dynamic, z: Vector, steps: Table) -> Table:
    """Return the slope along each step, by one-sided differences of second order."""
    here = dynamic(z)
    changes = [4 * dynamic(z + step) - dynamic(z + 2 * step) - 3 * here for step in steps]
    return np.nan_to_num(changes) / 2


def _by_eigenvalues(values: np.ndarray, zero: float) -> Verdict:
    values = np.sort_complex(values)[::-1]
    growth = values[0].real
    if growth > zero:
        stability = "unstable"
    elif growth < -zero:
        stability = "stable"
    else:
        stability = "undecided"
    return Verdict(
        stability,
        values,
        runs_away=bool(((values.real > zero) & (np.abs(values.imag) <= zero)).any()),
        is_isolated=bool(np.abs(values).min() > zero),
    )


def _by_following(
    dynamic: Dynamic, z: Vector, basis: Table, inverse: np.ndarray, mixes: Table, patience: int
) -> tuple[str, bool]:
    """Follow the flow from close by.

    Return its stability, and whether a path runs straight away. Each step is a fixed part of the
    distance.
    """
    verdicts = set()

    def heading(place: Vector) -> Vector:
        velocity = inverse @ dynamic(z + basis @ place)
        return velocity * np.sqrt((place @ place) / (velocity @ velocity + 1e-300))

    for mix in np.unique(mixes, axis=0):
        place = _RADIUS * mix / np.linalg.norm(mix)
        verdict = "undecided"
        for _ in range(patience):
            step = heading(place + 0.02 * heading(place))
            place = place + 0.04 * step
            growth = np.sqrt(place @ place) / _RADIUS
            if growth > _DECISIVE:
                return "unstable", bool(step @ place > 0.95 * place @ place)
            if growth < 1 / _DECISIVE or not step.any():
                verdict = "stable" if step.any() else verdict
                break
        verdicts.add(verdict)
    return "stable" if verdicts == {"stable"} else "undecided", False
