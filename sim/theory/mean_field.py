"""The mean-field limit: the game and the EDM, with perfect information."""

from typing import Any, NamedTuple

import numpy as np

from sim.clocks.base import NextRate
from sim.compiler.arrays import Counts, Table, Vector
from sim.compiler.helpers import helper
from sim.compiler.jit import compiled_in_place, kernel
from sim.engine.recorder import Recorder
from sim.engine.schedule import Schedule, advance_schedule, start_schedule
from sim.engine.solver.stepper import begin_interval, interpolate, reaches, start_solver, take_step
from sim.engine.solver.system import Solver, derivative
from sim.engine.state import Trace
from sim.engine.worlds.base import evaluate_payoffs
from sim.engine.worlds.start import explaining_faults
from sim.games.base import Law
from sim.model import Model
from sim.rules.base import Row, Storage
from sim.rules.ruleset import Ruleset, combined_kernels, dissipation, mean_dynamic

TOLERANCE, TOLERANCE_WITH_JUMPS = 1e-10, 1e-4
_SHARES, _WITHIN, _PAYOFFS = range(3)


class Field(NamedTuple):
    """Agents fall into classes. y is the state q, and then each class's shares within its mass."""

    y: Vector
    states: int
    params: Vector
    rules: Ruleset
    sizes: Vector
    """The fraction of all agents in each class."""
    paces: Vector
    rescaled: Counts
    work: Table


class _Equations(NamedTuple):
    payoff: Law
    drift: Law
    row: Row
    rate: float
    field: Field


def solve_mean_field(model: Model) -> dict[str, Any]:
    game, recorder = model.game, Recorder(model)
    rules = [*combined_kernels(model.population_rules), kernel(model.clock.next_rate, NextRate)]
    field, schedule, laws = _start_field(model), start_schedule(model.clock, None), game.laws()
    low, high = np.zeros(len(field.y)), np.full(len(field.y), np.inf)
    low[: field.states], high[: field.states] = game.bounds()
    is_smooth = all(rule.is_continuous for rule in model.population_rules)
    solver = start_solver(field.y, 0, low, high, TOLERANCE if is_smooth else TOLERANCE_WITH_JUMPS)
    for first, trace, new_game in recorder.stretches(1000):
        field = field._replace(params=new_game.packed_parameters()) if new_game else field
        with explaining_faults(game, solver):
            arguments: list[Any] = [*laws, *rules, field, solver, schedule, first, trace]
            _solve_ticks(*arguments)
    series = recorder.series()
    del series["estimate_error"]
    return series | {"rescaled": float(field.rescaled[0])}


def _start_field(model: Model) -> Field:
    game, rules = model.game, model.ruleset()
    sizes, paces = [1.0], [1.0]
    if model.leaders.relative_rate != 1:
        leading = model.leaders.count(model.population) / model.population
        sizes, paces = [1 - leading, leading], [1.0, model.leaders.relative_rate]
    within = game.initial_shares() / rules.masses[rules.population_of]
    return Field(
        y=np.r_[np.array(game.q0, float), np.tile(within, len(sizes))],
        states=len(game.q0),
        params=game.packed_parameters(),
        rules=rules,
        sizes=np.array(sizes),
        paces=np.array(paces),
        rescaled=np.zeros(1, np.int64),
        work=np.zeros((3, game.strategies)),
    )


@helper
def _pool_classes(field: Field, y: Vector) -> None:
    rules, shares, within = field.rules, field.work[_SHARES], field.work[_WITHIN]
    for strategy in range(len(shares)):
        within[strategy] = 0.0
        for group in range(len(field.sizes)):
            within[strategy] += (
                field.sizes[group] * y[field.states + group * len(shares) + strategy]
            )
        shares[strategy] = within[strategy] * rules.masses[rules.population_of[strategy]]


@derivative.register
def _derivative(system: _Equations, t: float, y: Vector, out: Vector) -> None:
    field = system.field
    q, shares, payoffs = y[: field.states], field.work[_SHARES], field.work[_PAYOFFS]
    _pool_classes(field, y)
    for strategy in range(len(payoffs)):
        payoffs[strategy] = 0.0
    system.payoff(t, q, shares, field.params, payoffs)
    system.drift(t, q, shares, field.params, out[: field.states])
    for strategy in range(len(payoffs)):
        if not abs(payoffs[strategy]) < np.inf:
            out[field.states + strategy] = np.nan  # The solver then tries a shorter step.
            return
    for group in range(len(field.sizes)):
        start = field.states + group * len(shares)
        held, flow = y[start : start + len(shares)], out[start : start + len(shares)]
        within = field.work[_WITHIN]
        field.rescaled[0] += mean_dynamic(system.row, field.rules, payoffs, within, held, flow)
        for strategy in range(len(flow)):
            flow[strategy] *= system.rate * field.paces[group]


@compiled_in_place
def _solve_ticks(
    payoff: Law,
    drift: Law,
    row: Row,
    storage: Storage,
    next_rate: NextRate,
    field: Field,
    solver: Solver,
    schedule: Schedule,
    first: int,
    trace: Trace,
) -> None:
    y, shares, within = field.y, field.work[_SHARES], field.work[_WITHIN]
    for line in range(len(trace.rate)):
        tick, payoffs = first + line, trace.p[line]
        if tick > 0:
            while not reaches(solver, 1.0):
                take_step(_Equations(payoff, drift, row, schedule.recent[0], field), solver)
            interpolate(solver, 1.0, y)
        begin_interval(solver, tick, y)
        _pool_classes(field, y)
        q = y[: field.states]
        evaluate_payoffs(payoff, float(tick), q, shares, field.params, solver.fault, payoffs)
        if tick > 0:
            signal = np.nan
            if schedule.reads_dissipation:
                _, signal = dissipation(row, storage, field.rules, payoffs, within)
            advance_schedule(next_rate, schedule, tick, signal)
        trace.rate[line], trace.estimate_error[line] = schedule.recent[0], 0.0
        for strategy in range(len(shares)):
            trace.x[line, strategy] = shares[strategy]
        for entry in range(trace.q.shape[1]):
            trace.q[line, entry] = q[entry]
