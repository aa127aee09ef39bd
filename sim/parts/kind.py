"""Agents who differ from the rest in their rule, rate, noise or first strategy."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from sim.parts.games.base import Game
from sim.parts.games.labels import labels_of
from sim.parts.games.populations import Populations, largest_remainder
from sim.parts.part import Fraction, NonNegative, Part, refuse_settings
from sim.parts.rules.base import Rule
from sim.runtime.compiler.arrays import Counts, Vector
from sim.runtime.errors import ModelError, counted, suggest


def _unboxed(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


# Strict, since a name such as "2" is no number.
Strategy = Annotated[Annotated[int, Field(ge=0, strict=True)] | str, BeforeValidator(_unboxed)]
_ROUNDING = 1e-9


class Kind(Part):
    """A share of the agents with ways of their own. What is left out is as the model says.

    A model's `kinds` gives each a name. All kinds play one game, and count in the same shares. A
    run's `x_kind` has each kind's part of them, and that of the `others`.

    Parameters
    ----------
    fraction
        The share of every population that is of this kind. Its members are dealt at random.
    rule
        How they choose when their clocks ring.
    relative_rate
        The factor by which their clocks run faster. With 0 they never revise.
    noise
        The standard deviation of the error in their measurements, in place of `estimator.noise`.
    strategy
        What all of them start with: a name, or a number from 0 within the population. A list has
        one for each population.

    Examples
    --------
    >>> zealots = popsweep.Kind(fraction=0.1, relative_rate=0, strategy=0)
    >>> run = popsweep.simulate(kinds={"zealots": zealots}, agents=200, horizon=20)
    >>> run.x_kind.sel(kind="zealots", time=20).values.tolist()
    [0.1, 0.0, 0.0]
    """

    fraction: Fraction
    rule: Annotated[Rule | None, BeforeValidator(refuse_settings)] = None
    relative_rate: NonNegative = 1.0
    noise: NonNegative | None = None
    strategy: Strategy | tuple[Strategy, ...] | None = None


def with_the_others(kinds: Mapping[str, Kind]) -> dict[str, Kind]:
    """The agents who are as the model says, and then the kinds."""
    total = sum(kind.fraction for kind in kinds.values())
    name = "others"
    if total > 1 + _ROUNDING:
        parts = ", ".join(f"kinds.{key}.fraction={kind.fraction:g}" for key, kind in kinds.items())
        raise ModelError(f"{parts} sum to {total:g}, and must not exceed 1.")
    while name in kinds:
        name += "_"
    return {name: Kind(fraction=1 - total if total < 1 - _ROUNDING else 0.0), **kinds}


def first_strategies(name: str, kind: Kind, game: Game) -> Counts | None:
    """For each population, the strategy that the kind starts with, if it has one."""
    if kind.strategy is None:
        return None
    parts = game.populations.slices
    key = f"kinds.{name}.strategy"
    given = kind.strategy if isinstance(kind.strategy, tuple) else (kind.strategy,) * len(parts)
    if len(given) != len(parts):
        raise ModelError(
            f"{key}={list(given)} needs one entry, or one for each of the game's "
            f"{counted(len(parts), 'population')}."
        )
    names = labels_of(game)["strategy_name"].tolist()
    found = []
    for own, part in zip(given, parts, strict=True):
        known = names[part]
        size = part.stop - part.start
        if isinstance(own, str) and own not in known:
            raise ModelError(f"{key}={own}: no such strategy. {suggest(own, known)}")
        if isinstance(own, int) and own >= size:
            raise ModelError(f"{key}={own} must be from 0 to {size - 1}.")
        found.append(part.start + (known.index(own) if isinstance(own, str) else own))
    return np.array(found)


def members_of_kinds(fractions: Vector, heads: Counts, populations: Populations) -> np.ndarray:
    """Return how many agents each population has of each kind, as a row for each population.

    With few populations each is rounded by itself. Among many, a small kind would so lose nearly
    every time. There the mass that one population's rounding costs a kind is owed by the next.
    """
    if not populations.are_many:
        return np.array([largest_remainder(fractions, count) for count in heads])
    exact = np.outer(heads, fractions)
    members = np.floor(exact + _ROUNDING).astype(np.int64)
    remainders = exact - members
    agent_masses = populations.masses / np.maximum(heads, 1)
    owed = np.zeros(len(fractions))
    # The lightest agents come last, so that little is left owing.
    for population in np.argsort(-agent_masses, kind="stable"):
        owed += remainders[population] * agent_masses[population]
        claims = np.where(remainders[population] > _ROUNDING, owed, -np.inf)
        spare = heads[population] - members[population].sum()
        rounded_up = np.argsort(-claims, kind="stable")[:spare]
        members[population, rounded_up] += 1
        owed[rounded_up] -= agent_masses[population]
    return members
