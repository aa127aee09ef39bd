"""The mean field's equations, tick by tick: dπ_k/dt = λ_k V(p̂_k, π_k), and x is the mean of π."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sim.clocks.base import NextRate
from sim.compiler.arrays import Counts, Table, Vector
from sim.compiler.helpers import helper, rare_helper
from sim.compiler.jit import compiled_in_place
from sim.engine.beliefs import Beliefs, communicate, survey
from sim.engine.motion import Motion, Relay
from sim.engine.schedule import Schedule, advance_schedule, is_spreading
from sim.engine.solver.stepper import begin_interval, interpolate, reaches, take_step
from sim.engine.solver.system import Solver, derivative
from sim.engine.state import Trace
from sim.engine.worlds.base import evaluate_payoffs
from sim.estimators.base import Update
from sim.games.base import Law
from sim.graphs.base import Rewire
from sim.rules.base import Row, Storage
from sim.rules.ruleset import Ruleset, dissipation, mean_dynamic, switching_chances
from sim.theory.classes import Classes

_SHARES, _WITHIN, _PAYOFFS, _SIGNAL = WORK = range(4)


class Field(NamedTuple):
    """The solver's y is the state q, and then each class's shares within their populations."""

    states: int
    params: Vector
    rules: Ruleset
    sizes: Vector
    rates: Vector
    estimates: Table
    """For each class. With perfect information it has no rows."""
    transitions: Table
    """For each class, V as a matrix on π, if that stands still between ticks. Else no rows."""
    rescaled: Counts
    work: Table


class _Equations(NamedTuple):
    payoff: Law
    drift: Law
    row: Row
    field: Field


Step = Callable[[Law, Law, Row, Field, Solver], None]


def step(payoff: Law, drift: Law, row: Row, field: Field, solver: Solver) -> None:
    take_step(_Equations(payoff, drift, row, field), solver)


@helper
def _pool_classes(field: Field, y: Vector) -> None:
    rules, shares, within = field.rules, field.work[_SHARES], field.work[_WITHIN]
    for strategy in range(len(shares)):
        total = 0.0
        for group in range(len(field.sizes)):
            total += field.sizes[group] * y[field.states + group * len(shares) + strategy]
        within[strategy], shares[strategy] = (
            total,
            total * rules.masses[rules.population_of[strategy]],
        )


@derivative.register
def _derivative(system: _Equations, t: float, y: Vector, out: Vector) -> None:
    _write_derivative(system, t, y, out)


@rare_helper
def _write_derivative(system: _Equations, t: float, y: Vector, out: Vector) -> None:
    field = system.field
    q, shares, payoffs = y[: field.states], field.work[_SHARES], field.work[_PAYOFFS]
    _pool_classes(field, y)
    system.drift(t, q, shares, field.params, out[: field.states])
    if not len(field.estimates):
        for strategy in range(len(payoffs)):
            payoffs[strategy] = 0.0
        system.payoff(t, q, shares, field.params, payoffs)
        for strategy in range(len(payoffs)):
            if not abs(payoffs[strategy]) < np.inf:
                out[field.states + strategy] = np.nan  # The solver then tries a shorter step.
                return
    if len(field.transitions):
        _apply_transitions(field, y[field.states :], out[field.states :])
        return
    for group in range(len(field.sizes)):
        start, within = field.states + group * len(shares), field.work[_WITHIN]
        held, flow = y[start : start + len(shares)], out[start : start + len(shares)]
        believed = field.estimates[group] if len(field.estimates) else payoffs
        field.rescaled[0] += mean_dynamic(system.row, field.rules, believed, within, held, flow)
        for strategy in range(len(flow)):
            flow[strategy] *= field.rates[group]


@helper
def _apply_transitions(field: Field, held: Vector, out: Vector) -> None:
    strategies = np.uint64(field.transitions.shape[1])
    for group in range(np.uint64(len(field.sizes))):
        start = group * strategies
        for current in range(start, start + strategies):
            revising = field.rates[group] * held[current]
            for target in range(strategies):
                out[start + target] += revising * field.transitions[current, target]


@helper
def _find_transitions(row: Row, field: Field, held: Vector) -> None:
    rules, strategies = field.rules, field.transitions.shape[1]
    for line in range(len(field.transitions)):
        (group, current), out = divmod(line, strategies), field.transitions[line]
        believed, pace = field.estimates[group], rules.paces[rules.population_of[current]]
        total, rescaled = switching_chances(
            row, rules, current, believed, believed, field.work[_WITHIN], 0.0, out
        )
        field.rescaled[0] += rescaled and held[line] > 0
        out[current] = -total
        for target in range(strategies):
            out[target] *= pace


@compiled_in_place
def solve_ticks(
    payoff: Law,
    drift: Law,
    row: Row,
    storage: Storage,
    next_rate: NextRate,
    update: Update,
    rewire: Rewire,
    relay: Relay,
    advance: Step,
    y: Vector,
    baseline: Vector,
    field: Field,
    classes: Classes,
    solver: Solver,
    beliefs: Beliefs,
    schedule: Schedule,
    motion: Motion,
    motion_rng: np.random.Generator,
    first: int,
    trace: Trace,
) -> None:
    """Estimates start at `baseline`, and the estimator is given the payoffs' distance from it."""
    shares, within, signal = field.work[_SHARES], field.work[_WITHIN], field.work[_SIGNAL]
    for line in range(len(trace.rate)):
        tick, payoffs, q = first + line, trace.p[line], y[: field.states]
        if tick > 0:
            if motion.moves:
                rewire(tick, motion.wiring, motion_rng)
            while not reaches(solver, 1.0):
                advance(payoff, drift, row, field, solver)
            interpolate(solver, 1.0, y)
            if motion.moves:
                relay(tick, motion, schedule)
        begin_interval(solver, tick, y)
        _pool_classes(field, y)
        evaluate_payoffs(payoff, float(tick), q, shares, field.params, solver.fault, payoffs)
        trace.estimate_error[line] = 0.0
        if len(beliefs.table):
            for strategy in range(len(signal)):
                signal[strategy] = payoffs[strategy] - baseline[strategy]
            if tick > 0:
                communicate(update, beliefs, beliefs.channel.heard[:0], motion_rng, tick, signal)
            trace.estimate_error[line] = survey(beliefs, signal)
            _read_estimates(classes, beliefs.table, baseline, field.estimates)
            _find_transitions(row, field, y[field.states :])
        if tick > 0:
            dissipated = np.nan
            if schedule.reads_dissipation:
                _, dissipated = dissipation(row, storage, field.rules, payoffs, within)
            advance_schedule(next_rate, schedule, tick, dissipated)
        _read_rates(classes, schedule, tick, field.rates)
        trace.rate[line] = schedule.recent[0]
        for strategy in range(len(shares)):
            trace.x[line, strategy] = shares[strategy]
        for entry in range(trace.q.shape[1]):
            trace.q[line, entry] = q[entry]


@helper
def _read_estimates(classes: Classes, table: Table, baseline: Vector, out: Table) -> None:
    for group in range(len(out)):
        for strategy in range(len(baseline)):
            total = 0.0
            for entry in range(
                np.uint64(classes.first[group]), np.uint64(classes.first[group + 1])
            ):
                total += classes.weights[entry] * table[np.uint64(classes.rows[entry]), strategy]
            out[group, strategy] = baseline[strategy] + total


@helper
def _read_rates(classes: Classes, schedule: Schedule, tick: int, out: Vector) -> None:
    spreading = is_spreading(schedule, tick)
    for group in range(len(out)):
        out[group] = 0.0 if spreading else schedule.recent[0]
    for agent in range(len(schedule.hops) if spreading else 0):
        group, rate = classes.of_agent[agent], schedule.recent[schedule.hops[agent]]
        out[group] += rate / (classes.sizes[group] * len(schedule.hops))
    for group in range(len(out)):
        out[group] *= classes.paces[group]
