"""Where the mean dynamic rests, and whether it returns there."""

import itertools
from typing import Any

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.games.nearby import equilibria_near
from sim.games.supports import equal_payoff_points
from sim.model import Model
from sim.theory.dynamic import Dynamic

_STARTS, _MOST_FACES = 24, 64
_STEP, _SAME = 1e-5, 1e-5
_RADIUS, _DECISIVE, _MOST_STEPS = 1e-5, 20, 2500


def find_rest_points(model: Model) -> dict[str, Any]:
    """Arrays along the points, and `complete`."""
    dynamic, game = Dynamic(model), model.game
    kinds, listed = {rule.rests_at for rule in model.population_rules}, None
    matrix = game.linear_form()
    if matrix is not None and len(kinds) == 1 and all(kinds) and dynamic.rules.paces.all():
        listed = equal_payoff_points(matrix, game.populations, nash=kinds == {"nash"})
    points, on_continuum = listed or _search(dynamic, nash_rests=all(kinds))
    size = len(game.q0) + game.strategies
    found = np.reshape(points, (-1, size))
    order = np.lexsort(-found.round(9).T[::-1])
    found, continuum = found[order], np.array(on_continuum, bool)[order]
    dynamic.was_rescaled = False
    judged = [_judge(dynamic, z, flat) for z, flat in zip(found, continuum, strict=True)]
    eigenvalues = np.array([values for values, _ in judged], complex)
    return {
        "q": found[:, : dynamic.states],
        "x": found[:, dynamic.states :],
        "eigenvalues": eigenvalues.reshape(-1, size - len(game.populations.masses)),
        "stability": np.array([verdict for _, verdict in judged], object),
        "is_nash": np.array([_is_nash(dynamic, z) for z in found], bool),
        "on_continuum": continuum,
        "complete": listed is not None,
        "rescaled": dynamic.was_rescaled,
    }


def _is_nash(dynamic: Dynamic, z: Vector) -> bool:
    x = z[dynamic.states :]
    p = dynamic.evaluate(z[: dynamic.states], x)[0]
    rounding = 1e-7 * np.abs(p) + 1e-10
    parts = dynamic.populations.slices
    return all((p - rounding)[s].max() <= (p + rounding)[s][x[s] > 1e-8].min() for s in parts)


def _search(dynamic: Dynamic, nash_rests: bool) -> tuple[list[Vector], list[bool]]:
    """From the middle of each small face, and from random states."""
    game, parts, rng = dynamic.game, dynamic.populations.slices, np.random.default_rng(0)
    sizes = [part.stop - part.start for part in parts]
    faces = [itertools.islice(_faces(size), _MOST_FACES) for size in sizes]
    starts = [
        np.concatenate(one) for one in itertools.islice(itertools.product(*faces), _MOST_FACES)
    ]
    starts += [
        np.concatenate([rng.dirichlet(np.ones(size)) for size in sizes]) for _ in range(_STARTS)
    ]
    rest = game.rest(0.0)
    points: list[Vector] = []
    for number, x in enumerate(starts):
        q = np.array(game.q0, float) * (1 if number % 2 else rng.uniform(0, 2, len(game.q0)))
        q = q.clip(*game.bounds())
        guesses = [np.r_[q, x * dynamic.masses]]
        if number == 0 and np.isfinite(rest.x).all():
            guesses.append(np.r_[rest.q[: dynamic.states], rest.x])
        guesses += [np.r_[found] for found in equilibria_near(game, 0.0, q, x * dynamic.masses)][:1]
        for guess in guesses:
            is_rest = nash_rests and guess is not guesses[0]
            z = guess if is_rest else dynamic.rest_point_from(guess)
            if z is not None and not any(np.allclose(z, y, _SAME, _SAME) for y in points):
                points.append(z)
    return points, [_has_resting_neighbour(dynamic, z, points) for z in points]


def _faces(size: int) -> Any:
    for count in range(1, size + 1):
        for used in itertools.combinations(range(size), count):
            yield np.isin(range(size), used) / count


def _has_resting_neighbour(dynamic: Dynamic, z: Vector, points: list[Vector]) -> bool:
    """Step towards the nearest other point, and see whether the search stays there."""
    if not (others := [y for y in points if y is not z]):
        return False
    step = 0.02 * (min(others, key=lambda y: float(np.linalg.norm(y - z))) - z)
    beside = dynamic.rest_point_from(z + step)
    return beside is not None and bool(0.5 < np.linalg.norm(beside - z) / np.linalg.norm(step) < 2)


def _judge(dynamic: Dynamic, z: Vector, on_continuum: bool) -> tuple[Vector, str]:
    """The eigenvalues, or NaN at a kink, and the verdict."""
    basis, rng = dynamic.directions(z), np.random.default_rng(0)
    low, high = (np.broadcast_to(end, dynamic.states) for end in dynamic.game.bounds())
    basis[:, : dynamic.states] *= np.where(z[: dynamic.states] >= high, -1, 1)
    at_edge = np.r_[
        (z[: dynamic.states] <= low) | (z[: dynamic.states] >= high),
        z[dynamic.states :] < 20 * _STEP,
    ]
    is_one_way = (basis[at_edge] != 0).any(axis=0)
    count = basis.shape[1]
    mixes = np.vstack([np.eye(count), -np.eye(count), rng.normal(size=(6 + count, count))])
    mixes = np.where(is_one_way, np.abs(mixes), mixes)

    def slope(mix: Vector) -> Any:
        near, far = (dynamic(z + step * basis @ mix) for step in (_STEP, 2 * _STEP))
        return np.linalg.lstsq(basis, np.nan_to_num(4 * near - far) / (2 * _STEP))[0]

    slopes = np.array([slope(mix) for mix in mixes])
    jacobian = slopes[:count].T
    scale = max(np.abs(slopes).max(), 1e-3 * _typical_speed(dynamic, z, basis), 1e-300)
    if np.abs(slopes - mixes @ jacobian.T).max() > 1e-5 * scale:
        verdict = _by_disturbing(dynamic, z, basis, mixes[-8:] if count > 3 else mixes)
        return np.full(
            count, np.nan
        ), "undecided" if on_continuum and verdict == "stable" else verdict
    values = np.sort_complex(np.linalg.eigvals(jacobian))[::-1]
    growth = values.real.max() / scale
    return values, "unstable" if growth > 1e-5 else "stable" if growth < -1e-5 else "undecided"


def _typical_speed(dynamic: Dynamic, z: Vector, basis: Table) -> float:
    return float(np.nanmax(np.abs([dynamic(z + 0.1 * step) for step in basis.T]), initial=0))


def _by_disturbing(dynamic: Dynamic, z: Vector, basis: Table, mixes: Table) -> str:
    """Follow the flow from close by, in steps that are a fixed part of the distance."""
    inverse, verdicts = np.linalg.pinv(basis), set()

    def heading(place: Vector) -> Vector:
        velocity = inverse @ dynamic(z + basis @ place)
        return velocity * np.linalg.norm(place) / (np.linalg.norm(velocity) + 1e-300)

    for mix in np.unique(mixes, axis=0):
        place, verdict = _RADIUS * mix / np.linalg.norm(mix), "undecided"
        for _ in range(_MOST_STEPS):
            place = place + 0.04 * (step := heading(place + 0.02 * heading(place)))
            growth = np.linalg.norm(place) / _RADIUS
            if growth > _DECISIVE:
                return "unstable"
            if growth < 1 / _DECISIVE or not step.any():
                verdict = "stable" if step.any() else verdict
                break
        verdicts.add(verdict)
    return "stable" if verdicts == {"stable"} else "undecided"
