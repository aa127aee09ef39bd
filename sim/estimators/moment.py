"""What an estimator can see and do at the instant when an agent revises."""

from typing import Annotated, NamedTuple

import numpy as np

from sim.compiler.arrays import SCRATCH, Counts, Indices, Vector
from sim.compiler.helpers import helper
from sim.estimators.round import Channel
from sim.games.base import Law


class Moment(NamedTuple):
    t: float
    q: Vector
    x: Vector
    payoffs: Vector
    """The true ones."""
    strategies: Indices
    rng: np.random.Generator
    shares: Annotated[Vector, SCRATCH]
    """Zeros, in which to count what the agent sees."""
    spare: Annotated[Vector, SCRATCH]
    first: Counts
    """Each population's first strategy, and then the number of strategies."""
    masses: Vector
    payoff: Law
    game_params: Vector
    links_open: bool
    channel: Channel


@helper
def payoffs_if(now: Moment, shares: Vector, out: Vector) -> None:
    """Write the payoffs at these shares, and at the true state and time."""
    for strategy in range(len(out)):
        out[strategy] = 0.0
    now.payoff(now.t, now.q, shares, now.game_params, out)
