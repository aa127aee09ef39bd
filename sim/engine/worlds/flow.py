"""A game whose state follows any ODE."""

from typing import NamedTuple

from sim.compiler.arrays import Vector
from sim.compiler.helpers import helper
from sim.engine.solver.stepper import (
    begin_interval,
    interpolate,
    reaches,
    restart,
    start_solver,
    take_step,
)
from sim.engine.solver.system import Solver, derivative
from sim.engine.worlds.base import (
    Laws,
    begin_tick,
    bracket_payoffs,
    evaluate_payoffs,
    note_switch,
    payoffs_at,
)
from sim.games.base import Game, Law

TOLERANCE = 1e-7


class Flow(NamedTuple):
    params: Vector
    shares: Vector
    q: Vector
    """At the last time that was asked for."""
    solver: Solver
    fault: Vector


class _Driven(NamedTuple):
    """The state's equation between two switches."""

    drift: Law
    shares: Vector
    params: Vector


def start_flow(game: Game, tick: int, q: Vector, shares: Vector, tolerance: float | None) -> Flow:
    solver = start_solver(q, tick, *game.bounds(), tolerance or TOLERANCE)
    return Flow(game.packed_parameters(), shares.copy(), q.copy(), solver, solver.fault)


@derivative.register
def _derivative(system: _Driven, t: float, y: Vector, out: Vector) -> None:
    system.drift(t, y, system.shares, system.params, out)


def step(drift: Law, shares: Vector, params: Vector, solver: Solver) -> None:
    take_step(_Driven(drift, shares, params), solver)


@helper
def _advance(world: Flow, laws: Laws, time: float) -> None:
    while not reaches(world.solver, time):
        laws.step(laws.drift, world.shares, world.params, world.solver)
    interpolate(world.solver, time, world.q)


@payoffs_at.register
def _payoffs_at(world: Flow, laws: Laws, time: float, out: Vector) -> None:
    _advance(world, laws, time)
    t = world.solver.origin[0] + time
    evaluate_payoffs(laws.payoff, t, world.q, world.shares, world.params, world.fault, out)


@note_switch.register
def _note_switch(
    world: Flow, laws: Laws, time: float, shares: Vector, left: int, joined: int
) -> None:
    _advance(world, laws, time)
    restart(world.solver, time, world.q)
    world.shares[left], world.shares[joined] = shares[left], shares[joined]


@bracket_payoffs.register
def _bracket_payoffs(world: Flow, laws: Laws, span: float, low: Vector, high: Vector) -> bool:
    return False


@begin_tick.register
def _begin_tick(world: Flow, tick: int, q: Vector) -> None:
    begin_interval(world.solver, tick, world.q)
    for entry in range(len(q)):
        q[entry] = world.q[entry]
