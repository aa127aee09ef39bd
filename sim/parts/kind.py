"""Agents who differ from the rest in their rule, rate, noise or first strategy."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from sim.parts.part import Fraction, NonNegative, Part, refuse_settings
from sim.parts.rules.base import Rule


def _unboxed(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


# Strict, since a name such as "2" is no number.
Strategy = Annotated[Annotated[int, Field(ge=0, strict=True)] | str, BeforeValidator(_unboxed)]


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
