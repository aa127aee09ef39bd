"""Read what a game declares through its optional hooks, and check it.

Each hook is looked up on the game's class. Pydantic keeps fields off the class, so a game that
happens to have a field with a hook's name keeps its field, and does not use the hook.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sim.parts.games.base import Declaration, Game, Law
from sim.parts.games.resources import NO_ROUTES, Resources, Routes
from sim.parts.games.task import TaskGame
from sim.runtime.compiler.arrays import Vector
from sim.runtime.compiler.jit import kernel
from sim.runtime.errors import ModelError, suggest
from sim.runtime.fingerprint.sources import is_ours

_CAN_BE_SUGGESTED = ("agents", "record_every", "scale", "temperature")
_SHARES_TRIED = 3


def declared_suggestions(kind: type[Game]) -> Mapping[str, Any]:
    """Return a class's `suggested_defaults`, in which a value may still be a function."""
    for key, declared in kind.suggested_defaults.items():
        if key in ("scale", "temperature") and (declared is None or callable(declared)):
            raise ModelError(f"{kind.__name__}.suggested_defaults needs a fixed value for {key}.")
        if key not in _CAN_BE_SUGGESTED:
            hint = suggest(key, _CAN_BE_SUGGESTED)
            raise ModelError(f"{kind.__name__}.suggested_defaults has {key}: no such key. {hint}")
    return kind.suggested_defaults


def suggestions_of(game: Game) -> dict[str, Any]:
    """Return the defaults that this game suggests, as plain values."""
    found = {}
    for key, declared in declared_suggestions(type(game)).items():
        if declared is not None:
            found[key] = declared(game) if callable(declared) else declared
    return found


def constant_values_of(game: Game) -> dict[str, np.ndarray]:
    """Return the game's `constant_values` as arrays of numbers or of text."""
    kind = type(game)
    if not kind.constant_variables:
        return {}
    method = f"{kind.__name__}.constant_values"
    return _as_declared(kind.constant_values(game), kind.constant_variables, method, True)


def tail_values_of(game: Game, x: Vector) -> dict[str, np.ndarray]:
    """Return the game's `tail_values` at these shares, as arrays of numbers."""
    kind = type(game)
    if not kind.tail_variables:
        return {}
    method = f"{kind.__name__}.tail_values"
    return _as_declared(kind.tail_values(game, x.copy()), kind.tail_variables, method, False)


def _as_declared(
    found: Any, declared: Mapping[str, Declaration], method: str, takes_text: bool
) -> dict[str, np.ndarray]:
    """Return the values as arrays, or raise ModelError if they are not what was declared."""
    if not isinstance(found, Mapping) or found.keys() != declared.keys():
        raise ModelError(f"{method} must return a dict with the names {', '.join(declared)}.")
    arrays = {}
    for name, (dims, _) in declared.items():
        array = np.asarray(found[name])
        is_text = takes_text and array.dtype.kind in "OU"
        if array.ndim != len(dims) or not (is_text or array.dtype.kind in "biuf"):
            raise ModelError(
                f"{method} must give {name} numbers along {dims}, and gives {array.dtype} of "
                f"shape {array.shape}."
            )
        arrays[name] = array.astype(object if is_text else float)
    return arrays


def declared_variables(game: Game) -> dict[str, Declaration]:
    """Return the declarations of the game's tail variables, and then of its constant ones."""
    return {**type(game).tail_variables, **type(game).constant_variables}


def dimension_sizes(game: Game) -> dict[str, int]:
    """Return the size of each dimension of the game's own variables."""
    declared = declared_variables(game)
    if not declared:
        return {}
    values = tail_values_of(game, game.initial_shares()) | constant_values_of(game)
    # Other variables run along these too.
    shared = {"strategy": game.strategies, "task": len(game.q0) or game.strategies}
    shared |= {"end": 2, "axis": 2}
    sizes: dict[str, int] = {}
    for name, (dims, _) in declared.items():
        for dim, size in zip(dims, values[name].shape, strict=True):
            if size != sizes.setdefault(dim, shared.get(dim, size)):
                raise ModelError(
                    f"{type(game).__name__} gives {name} {size} entries along {dim}, which has "
                    f"{sizes[dim]}."
                )
    return sizes


def resources_of(game: Game) -> Resources | None:
    """Return the resources whose costs leaders measure, or None if they measure the payoffs."""
    kind = type(game)
    if is_ours(kind.resource_incidence):
        return game._resources()
    given = kind.resource_incidence(game)
    if given is None:
        return None
    matrix = np.asarray(given.toarray() if hasattr(given, "toarray") else given, object)
    if matrix.ndim != 2 or len(matrix) != game.strategies or not np.isin(matrix, [0, 1]).all():
        raise ModelError(
            f"{kind.__name__}.resource_incidence must return a matrix of 0 and 1, with a row for "
            f"each of the {game.strategies} strategies."
        )
    users, used = matrix.nonzero()
    first = np.searchsorted(users, np.arange(game.strategies + 1))
    return Resources(Routes(first, used.astype(np.uint32)), matrix.shape[1])


def routes_of(game: Game) -> Routes:
    """Return the resources of each strategy, which are empty if the game has no resources."""
    resources = resources_of(game)
    return resources.routes if resources else NO_ROUTES


def readings_in(game: Game) -> int:
    """Return how many numbers a leader measures: one for each resource, or for each strategy."""
    resources = resources_of(game)
    return resources.size if resources else game.strategies


def cost_law(game: Game) -> Law:
    """Return the game's `costs_of_resources`, compiled."""
    return kernel(type(game).costs_of_resources, Law, game)


def resource_costs_at(game: Game, q: Vector, x: Vector) -> Vector:
    """Return each resource's cost in this state, at time 0."""
    curves = game._cost_curves()
    if curves:
        return curves.at(x @ routes_of(game).incidence(readings_in(game)))
    costs = np.zeros(readings_in(game))
    cost_law(game)(0.0, np.array(q, float), np.array(x, float), game.packed_parameters(), costs)
    return costs


def check_hooks(game: Game) -> None:
    """Raise ModelError if what a user's game declares does not hold."""
    if is_ours(type(game)):
        return
    unused = type(game).numbered_dimensions.keys() - dimension_sizes(game).keys()
    if unused:
        name = type(game).__name__
        raise ModelError(f"{name}.numbered_dimensions has {min(unused)}, which no variable has.")
    resources = resources_of(game)
    if resources and not game._cost_curves():
        _check_costs(game, resources)


def _check_costs(game: Game, resources: Resources) -> None:
    """Compare the payoffs with the sums of the costs, at the start and at some random shares."""
    name = type(game).__name__
    if isinstance(game, TaskGame):
        raise ModelError(f"{name} has resources, but a task pays its backlog. Derive it from Game.")
    populations = game.populations
    q = np.array(game.q0, float)
    rng = np.random.default_rng(0)
    drawn = populations.among_present(rng.random((_SHARES_TRIED, game.strategies)))
    incidence = resources.routes.incidence(resources.size)
    for x in [game.initial_shares(), *drawn * populations.masses[populations.of_strategy]]:
        payoffs = game.payoffs_at(0.0, q, x)
        summed = -(incidence @ resource_costs_at(game, q, x))
        is_wrong = ~np.isclose(payoffs, summed, atol=1e-9 * np.abs(summed).max(), equal_nan=True)
        if is_wrong.any():
            strategy = int(is_wrong.argmax())
            raise ModelError(
                f"{name}.payoff must be minus the sum of a strategy's `costs_of_resources`. At "
                f"x={x.round(3).tolist()}, strategy {strategy} gets {payoffs[strategy]:g}, and "
                f"its resources cost {-summed[strategy]:g}."
            )
