"""The flow of a game without a state, on a line, a triangle or a square."""

from itertools import combinations, pairwise
from typing import Any

import numpy as np

from sim.engine.dynamics.dynamic import Dynamic
from sim.parts.games.base import Game
from sim.plan.plan import Plan
from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.errors import ModelError
from sim.theory.rest_points import find_rest_points

NODES = 41
_FEW = 8
_HALVINGS = 2
_SHAPES = {(2,): "line", (3,): "triangle", (2, 2): "square"}


def shape_of(game: Game) -> str | None:
    """Return "line", "triangle" or "square", or None if the game has no portrait."""
    return _SHAPES.get(tuple(np.diff(game.populations.first))) if game.is_static else None


def require_shape(game: Game) -> str:
    """Return the shape of the game's portrait. Raises ModelError if it has none."""
    shape = shape_of(game)
    if not shape:
        raise ModelError(
            "A phase portrait needs a game with neither state nor time, and with 2 or 3 strategies "
            "or two populations of 2."
        )
    return shape


def portrait_of(plan: Plan) -> dict[str, Any]:
    """Return the flow on a grid, with the rest points.

    `flow[i, j]` is the change in two shares where they are the ith and jth of NODES steps.

    These are the second and third share on the triangle, and otherwise each population's second.
    Shares are within their populations. Beyond the triangle, the flow is that on its edge.
    """
    shape = require_shape(plan.game)
    dynamic = Dynamic(plan)
    points = find_rest_points(plan)
    shown = {"line": [1, 1], "triangle": [1, 2], "square": [1, 3]}[shape]
    flow = np.empty((NODES, NODES, 2))
    for i, j in np.ndindex(NODES, 1 if shape == "line" else NODES):
        u = i / (NODES - 1)
        v = j / (NODES - 1)
        x = np.array([1 - u, u, 1 - v, v][: len(dynamic.masses)])
        if shape == "triangle":
            x = np.array([max(1 - u - v, 0), u, v]) / max(u + v, 1)
        flow[i, j:] = (dynamic(x * dynamic.masses) / dynamic.masses)[shown]
    places = (points["x"] / dynamic.masses)[:, shown]
    lines = _lines_of_rest(dynamic, points["x"][points["on_continuum"]])
    return {
        "shape": shape,
        "rescaled": dynamic.was_rescaled,
        "flow": flow,
        "rest_places": places,
        "rest_stability": points["stability"],
        "rest_lines": (lines / dynamic.masses)[..., shown],
    }


def _lines_of_rest(dynamic: Dynamic, points: Table) -> np.ndarray:
    """Return short segments, each a pair of states, that join the points of each continuum."""
    pairs = sorted(
        combinations(range(len(points)), 2), key=lambda pair: np.ptp(points[[*pair]], axis=0).sum()
    )
    group = np.arange(len(points))
    segments = list[Any]()
    for one, other in pairs:
        # Among many points, a second way round would only retrace the first.
        if group[one] == group[other] and len(points) > _FEW:
            continue
        path = _path_at_rest(dynamic, points[one], points[other], _HALVINGS)
        if path:
            group[group == group[one]] = group[other]
            segments += pairwise(path)
    return np.reshape(segments, (-1, 2, points.shape[1]))


def _path_at_rest(dynamic: Dynamic, start: Vector, end: Vector, halvings: int) -> list[Vector]:
    """Return rest points that lead from the start to the end, or none if there is no such path."""
    length = np.linalg.norm(end - start)
    middle = dynamic.rest_point_from((start + end) / 2)
    if middle is None or np.linalg.norm(middle - (start + end) / 2) > length / 4:
        return []
    if not halvings:
        return [start, middle, end]
    first = _path_at_rest(dynamic, start, middle, halvings - 1)
    if not first:
        return []
    second = _path_at_rest(dynamic, middle, end, halvings - 1)
    return first + second[1:] if second else []
