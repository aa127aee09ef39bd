"""What the event loop asks of a game in play. It is compiled once for each kind of world.

`time` counts from the last tick, and never goes back within one. Every world has the
payoff's `params`, and the state `q` as of the last call for payoffs.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from sim.compiler.arrays import Vector
from sim.compiler.helpers import by_type, helper
from sim.engine.solver.system import BAD_PAYOFF, Solver, fail
from sim.games.base import Law
from sim.games.task import Lever, WorkRate

Step = Callable[[Law, Vector, Vector, Solver], None]
"""One step of the solver. As a kernel of its own it is compiled once, and only if used."""


class Laws(NamedTuple):
    lever: Lever
    work_rate: WorkRate
    payoff: Law
    drift: Law
    step: Step


@helper
def evaluate_payoffs(
    payoff: Law, t: float, q: Vector, x: Vector, params: Vector, fault: Vector, out: Vector
) -> None:
    for strategy in range(len(out)):
        out[strategy] = 0.0
    payoff(t, q, x, params, out)
    for strategy in range(len(out)):
        if not abs(out[strategy]) < 1e300:
            fail(fault, BAD_PAYOFF, t, strategy)


@by_type
def payoffs_at(world: Any, laws: Laws, time: float, out: Vector) -> None:
    raise NotImplementedError


@by_type
def note_switch(
    world: Any, laws: Laws, time: float, shares: Vector, left: int, joined: int
) -> None:
    """`shares` are those just after the switch."""
    raise NotImplementedError


@by_type
def bracket_payoffs(world: Any, laws: Laws, span: float, low: Vector, high: Vector) -> bool:
    """Bound the payoffs for `span` more ticks or until someone switches, if that can be done."""
    raise NotImplementedError


@by_type
def begin_tick(world: Any, tick: int, q: Vector) -> None:
    """Count time from the last call for payoffs. Write the state then, if q has room."""
    raise NotImplementedError
