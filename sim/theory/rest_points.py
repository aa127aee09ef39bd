"""Where the mean dynamic rests, and whether it returns there."""

import itertools
from typing import Any

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.dynamics.dynamic import Dynamic
from sim.dynamics.verdict import judge
from sim.games.nearby import equilibria_near
from sim.games.supports import equal_payoff_points
from sim.plan import Plan

_STARTS, _MOST_FACES, _NEIGHBOURS = 24, 64, 6
_SAME = 1e-5


def find_rest_points(plan: Plan, rate: float = 1.0) -> dict[str, Any]:
    """Arrays along the points, with `notes`, and whether the list is `complete`."""
    dynamic, listed = Dynamic(plan, rate), None
    game, kinds = dynamic.game, {rule.rests_at for rule in plan.population_rules}
    kinds = {None} if plan.is_sampled else kinds  # Samples move the rest points.
    matrix = game.linear_form()
    if matrix is not None and len(kinds) == 1 and all(kinds) and dynamic.rules.paces.all():
        listed = equal_payoff_points(matrix, game.populations, nash=kinds == {"nash"})
    size = len(game.q0) + game.strategies
    found = np.reshape(listed.x if listed else _search(dynamic, all(kinds)), (-1, size))
    found = found[np.lexsort(-found.round(9).T[::-1])]
    dynamic.was_rescaled = False
    verdicts = [judge(dynamic, z) for z in found]
    was_rescaled = dynamic.was_rescaled
    on_continuum = [
        listed.is_on_continuum(z)
        if listed
        else not verdict.is_isolated and _has_resting_neighbour(dynamic, z, found)
        for z, verdict in zip(found, verdicts, strict=True)
    ]
    stability = np.array([verdict.stability for verdict in verdicts], object)
    stability[np.array(on_continuum, bool) & (stability == "stable")] = "undecided"
    eigenvalues = np.array([verdict.eigenvalues for verdict in verdicts], complex)
    notes = []
    if listed is None:
        notes.append("These rest points come from a search, which may have missed some.")
    if any(on_continuum):
        notes.append("Rest points form a continuum; those on it are marked.")
    return {
        "notes": notes,
        "q": found[:, : dynamic.states],
        "x": found[:, dynamic.states :],
        "eigenvalues": eigenvalues.reshape(-1, size - len(game.populations.masses)),
        "stability": stability,
        "is_nash": np.array([_is_nash(dynamic, z) for z in found], bool),
        "on_continuum": np.array(on_continuum, bool),
        "complete": listed is not None,
        "rescaled": was_rescaled,
    }


def _is_nash(dynamic: Dynamic, z: Vector) -> bool:
    x = z[dynamic.states :]
    p = dynamic.evaluate(z[: dynamic.states], x)[0]
    rounding = 1e-7 * np.abs(p) + 1e-10
    parts = dynamic.populations.slices
    return all((p - rounding)[s].max() <= (p + rounding)[s][x[s] > 1e-8].min() for s in parts)


def _search(dynamic: Dynamic, nash_rests: bool) -> list[Vector]:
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
    return points


def _faces(size: int) -> Any:
    for count in range(1, size + 1):
        for used in itertools.combinations(range(size), count):
            yield np.isin(range(size), used) / count


def _has_resting_neighbour(dynamic: Dynamic, z: Vector, points: Table) -> bool:
    """Step towards the nearest other points, and see whether the search stays there."""
    for other in sorted(points, key=lambda y: float(np.linalg.norm(y - z)))[1:_NEIGHBOURS]:
        step = 0.02 * (other - z)
        if (beside := dynamic.rest_point_from(z + step)) is not None and (
            0.5 < np.linalg.norm(beside - z) / np.linalg.norm(step) < 2
        ):
            return True
    return False
