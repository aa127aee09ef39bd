"""Fixation in a well-mixed population, where only the number of mutants matters.

The number of mutants is then a birth and death chain, whose fixation probability has a closed form.

References
----------
M. A. Nowak (2006). Evolutionary Dynamics. Harvard University Press, chapter 6.
"""

import math
from collections.abc import Callable

import numpy as np

from sim.runtime.compiler.arrays import Vector
from sim.runtime.compiler.jit import compiled_in_place
from sim.runtime.compiler.records import Record
from sim.runtime.progress import progress
from sim.theory.finite.tally import STEPS_AT_ONCE, Tally

Rates = Callable[[Vector], tuple[Vector, Vector]]
"""This takes numbers of mutants, and gives the logarithms of the rates up and down."""
_AT_ONCE = 100_000


class _Climb(Record):
    """With φ_k the chance of fixation from k mutants, the ratio φ_k / φ_(k+1) is 1 / (1 + δ_k), and
    δ_k = δ_(k−1) / (1 + δ_(k−1)) · down / up. In logarithms nothing overflows.
    """

    log_delta: float = math.inf
    log_probability: float = 0.0
    log_step: float = -math.inf
    """The logarithm of the mean time from k mutants to k + 1, given fixation."""
    time: float = 0.0


def solve(rates: Rates, agents: int, mutants: int = 1) -> tuple[float, float]:
    """Return the logarithm of the probability, and the mean time given fixation."""
    climb = _Climb()
    with progress("fixation", agents) as advance:
        for first in range(1, agents, _AT_ONCE):
            up, down = rates(np.arange(first, min(first + _AT_ONCE, agents), dtype=float))
            below = max(mutants - first, 0)
            if np.isneginf(up[below:]).any():
                return -math.inf, math.nan
            _climb(climb, up, down, below)
            advance(len(up))
    return climb.log_probability, climb.time


@compiled_in_place
def _climb(climb: _Climb, up: Vector, down: Vector, below: int) -> None:
    """Carry the recursion over these numbers of mutants.

    The first `below` steps lie below the start, and count only as ways to fall back.
    """
    for k in range(len(up)):
        if up[k] == -np.inf:  # From here the mutants never recover, just as from none.
            climb.log_delta = np.inf
            climb.log_step = -np.inf
            continue
        earlier = -np.logaddexp(0.0, climb.log_delta)
        climb.log_delta = down[k] - up[k] - np.logaddexp(0.0, -climb.log_delta)
        loss = np.logaddexp(0.0, climb.log_delta)
        climb.log_step = np.logaddexp(0.0, down[k] + earlier + climb.log_step) - loss - up[k]
        if k >= below:
            climb.log_probability -= loss
            climb.time += math.exp(climb.log_step)


def sample(rates: Rates, agents: int, tally: Tally, rng: np.random.Generator) -> None:
    """Fill the tally with sampled invasions of the chain that has these rates."""
    up, down = rates(np.arange(agents + 1.0))
    up[[0, -1]] = down[[0, -1]] = -np.inf
    with np.errstate(invalid="ignore", over="ignore"):
        total = np.logaddexp(up, down)
        rises = np.exp(up - total)
        waits = np.exp(-total)
    tally.fill(lambda: _walk(tally, rises, waits, rng))


@compiled_in_place
def _walk(tally: Tally, rises: Vector, waits: Vector, rng: np.random.Generator) -> None:
    """Walk from switch to switch, each after its mean wait. Where there is none, `rises` is NaN."""
    for _ in range(STEPS_AT_ONCE):
        mutants = tally.mutants
        if not math.isnan(rises[mutants]):
            tally.count_step(waits[mutants], 1 if rng.random() < rises[mutants] else -1)
        elif tally.finish_run(mutants == len(rises) - 1):
            return
