"""The laws of waiting. An agent rings when its rate, summed since its last ring, reaches a draw.

Each draw has mean 1. The first is what is left of a wait that began before the run.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from sim.runtime.compiler.arrays import Given, Vector
from sim.runtime.compiler.blame import AboveZero

Wait = Callable[[bool, np.random.Generator, Given], AboveZero]
Waiting = Literal["exponential", "erlang", "periodic", "synchronous"]


def exponential(is_first: bool, rng: np.random.Generator, params: Vector) -> float:
    """Draw the wait of a Poisson clock."""
    return rng.standard_exponential()


def erlang(is_first: bool, rng: np.random.Generator, params: Vector) -> float:
    """Draw a wait from the Erlang distribution with mean 1."""
    stages = params[0]
    total = 0.0
    for _ in range(1 + int(rng.random() * stages) if is_first else int(stages)):
        total += rng.standard_exponential()
    return total / stages


def periodic(is_first: bool, rng: np.random.Generator, params: Vector) -> float:
    """Return a wait of 1. The first is a random part of that, so that agents are out of step."""
    return 1 - rng.random() if is_first else 1.0


def synchronous(is_first: bool, rng: np.random.Generator, params: Vector) -> float:
    """Return a wait of 1, so that all agents ring together."""
    return 1.0


LAWS = {law.__name__: law for law in (exponential, erlang, periodic, synchronous)}
