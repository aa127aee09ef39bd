"""Where the mean dynamic rests, and whether it returns there."""

import itertools
from typing import Any

import numpy as np

from sim.engine.dynamics.degenerate import Root, refined, stability_of
from sim.engine.dynamics.dynamic import Dynamic
from sim.engine.dynamics.verdict import judge
from sim.parts.games.nearby import equilibria_near
from sim.parts.games.supports import equal_payoff_points
from sim.plan.plan import Plan
from sim.plan.samples import sums_over_samples
from sim.runtime.compiler.arrays import Table, Vector

_STARTS = 24
_MOST_FACES = 64
_NEIGHBOURS = 6
_SAME = 1e-5


def find_rest_points(plan: Plan, rate: float = 1.0) -> dict[str, Any]:
    """Return arrays along the rest points, with `notes`, and whether the list is `complete`."""
    dynamic = Dynamic(plan, rate)
    listed = None
    game = dynamic.game
    kinds = {rule.rests_at for rule in plan.population_rules}
    kinds = {None} if sums_over_samples(plan) else kinds  # Samples move the rest points.
    matrix = game.linear_form()
    if matrix is not None and len(kinds) == 1 and all(kinds) and dynamic.rules.paces.all():
        listed = equal_payoff_points(matrix, game.populations, nash=kinds == {"nash"})
    size = len(game.q0) + game.strategies
    found = np.reshape(listed.x if listed else _search(dynamic, all(kinds)), (-1, size))
    roots: list[Root | None] = [None] * len(found)
    if listed is None:
        rests_at = next(iter(kinds)) if len(kinds) == 1 and dynamic.rules.paces.all() else None
        found, roots = _merged(dynamic, found, rests_at)
    order = np.lexsort(-found.round(9).T[::-1])
    found = found[order]
    roots = [roots[place] for place in order]
    dynamic.was_rescaled = False
    # Around a degenerate root, only a solver for stiff equations can follow a smooth flow.
    jumps = not all(rule.is_continuous for rule in plan.population_rules)
    pairs = zip(found, roots, strict=True)
    verdicts = [judge(dynamic, z, follows=jumps or root is None) for z, root in pairs]
    was_rescaled = dynamic.was_rescaled
    stability = np.array([verdict.stability for verdict in verdicts], object)
    on_continuum = np.zeros(len(found), bool)
    for place, (z, verdict, root) in enumerate(zip(found, verdicts, roots, strict=True)):
        if listed:
            on_continuum[place] = listed.is_on_continuum(z)
        elif not verdict.is_isolated:
            on_continuum[place] = _has_resting_neighbour(dynamic, z, found, root)
        if root and verdict.stability == "undecided" and not on_continuum[place]:
            stability[place] = stability_of(dynamic, root)
    stability[on_continuum & (stability == "stable")] = "undecided"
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
        "on_continuum": on_continuum,
        "complete": listed is not None,
        "rescaled": was_rescaled,
    }


def _merged(
    dynamic: Dynamic, found: Table, rests_at: str | None
) -> tuple[Table, list[Root | None]]:
    """Return the points with one for all that stand for the same degenerate root, and the roots."""
    points: list[Vector] = []
    roots: list[Root | None] = []
    for z in found:
        point, root = refined(dynamic, z, rests_at)
        reach = root.blur if root else 0.0
        is_known = any(
            np.linalg.norm(point - other) <= _SAME + reach + (known.blur if known else 0.0)
            for other, known in zip(points, roots, strict=True)
        )
        if not is_known:
            points.append(point)
            roots.append(root)
    return np.reshape(points, (-1, found.shape[1])), roots


def _is_nash(dynamic: Dynamic, z: Vector) -> bool:
    x = z[dynamic.states :]
    p = dynamic.evaluate(z[: dynamic.states], x)[0]
    rounding = 1e-7 * np.abs(p) + 1e-10
    parts = dynamic.populations.slices
    return all((p - rounding)[s].max() <= (p + rounding)[s][x[s] > 1e-8].min() for s in parts)


def _search(dynamic: Dynamic, nash_rests: bool) -> list[Vector]:
    """Search for rest points from the middle of each small face, and from random states."""
    game = dynamic.game
    parts = dynamic.populations.slices
    rng = np.random.default_rng(0)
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
        equilibria = list(equilibria_near(game, 0.0, q, x * dynamic.masses))
        if equilibria:
            guesses.append(np.concatenate(equilibria[0]))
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


def _has_resting_neighbour(dynamic: Dynamic, z: Vector, points: Table, root: Root | None) -> bool:
    """Step towards the nearest other points, and see whether the search stays there.

    Close to a degenerate root it would stay anyway, so the step goes beyond that.
    """
    for other in sorted(points, key=lambda y: float(np.linalg.norm(y - z)))[1:_NEIGHBOURS]:
        distance = float(np.linalg.norm(other - z))
        part = min(2 * root.radius / distance, 0.25) if root else 0.0
        step = max(part, 0.02) * (other - z)
        beside = dynamic.rest_point_from(z + step)
        if beside is not None and (0.5 < np.linalg.norm(beside - z) / np.linalg.norm(step) < 2):
            return True
    return False
