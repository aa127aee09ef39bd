"""Every population's rule as one, and the dynamics that follow from them.

Here x is always scaled to sum to 1 within each population.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sim.compiler.arrays import Counts, Table, Vector
from sim.compiler.helpers import helper, summing_helper
from sim.compiler.jit import kernel, linked
from sim.games.populations import Populations
from sim.rules.base import Row, Rule, Storage

_DIFFERENCE_STEP = 1e-7
_ROUNDING = 1e-9


class Ruleset(NamedTuple):
    first: Counts
    """Each population's first strategy, and then the number of strategies."""
    population_of: Counts
    masses: Vector
    paces: Vector
    """Each population's revision rate, relative to the clock's."""
    mutations: Vector
    params: Vector
    first_param: Counts
    work: Table


def combine(rules: Sequence[Rule], populations: Populations, paces: Vector) -> Ruleset:
    """Where the rules differ in kind, each one's numbers start with the turns that lead to it."""
    kinds = _kinds(rules)
    turns = [kinds.index(type(rule)) for rule in rules]
    params = [
        [1.0] * turn + [0.0] * (turn < len(kinds) - 1) + rule.packed_parameters().tolist()
        for turn, rule in zip(turns, rules, strict=True)
    ]
    (first, masses), mutations = (
        populations,
        np.array([rule.added_mutation for rule in rules], float),
    )
    first_param, work = np.cumsum([0, *map(len, params)]), np.zeros((3, first[-1]))
    return Ruleset(
        first,
        populations.of_strategy,
        masses,
        paces,
        mutations,
        np.concatenate(params),
        first_param,
        work,
    )


def combined_kernels(rules: Sequence[Rule]) -> tuple[Row, Storage]:
    *others, last = {type(rule): rule for rule in rules}.values()
    row, storage = last.row_kernel(), kernel(last.storage, Storage)
    for rule in reversed(others):
        row = linked(_either_row, Row, _this=rule.row_kernel(), _further=row)
        own = kernel(rule.storage, Storage)
        storage = linked(_either_storage, Storage, _this=own, _further=storage)
    return row, storage


def _kinds(rules: Sequence[Rule]) -> list[type]:
    return list(dict.fromkeys(map(type, rules)))


_this: Any = None
_further: Any = None


def _either_row(
    current: int, own: Vector, others: Vector, x: Vector, slack: float, params: Vector, out: Vector
) -> None:
    if params[0]:
        _further(current, own, others, x, slack, params[1:], out)
    else:
        _this(current, own, others, x, slack, params[1:], out)


def _either_storage(p: Vector, x: Vector, params: Vector) -> float:
    return _further(p, x, params[1:]) if params[0] else _this(p, x, params[1:])


@helper
def choices_of(rules: Ruleset, strategy: int) -> tuple[int, int]:
    """The range of strategies that its players can switch to."""
    population = rules.population_of[strategy]
    return rules.first[population], rules.first[population + 1]


@helper
def _params_of(rules: Ruleset, population: int) -> slice:
    return slice(rules.first_param[population], rules.first_param[population + 1])


@summing_helper
def _sum_and_deficit(values: Vector, start: int, stop: int) -> tuple[float, float]:
    total = deficit = 0.0
    for place in range(np.uint64(start), np.uint64(stop)):
        total += values[place]
        deficit += min(values[place], 0.0)
    return total, deficit


@helper
def switching_chances(
    row: Row,
    rules: Ruleset,
    current: int,
    own: Vector,
    others: Vector,
    x: Vector,
    slack: float,
    out: Vector,
) -> tuple[float, bool]:
    """Write the chance of each switch. Return their sum, and whether they had to be rescaled."""
    a, b = choices_of(rules, current)
    if len(rules.masses) == 1:
        row(current, own, others, x, slack, rules.params, out)
    else:
        params = rules.params[_params_of(rules, rules.population_of[current])]
        row(current - a, own[a:b], others[a:b], x[a:b], slack, params, out[a:b])
    total, deficit = _sum_and_deficit(out, a, b)
    if not (total >= 0 and deficit == 0):
        raise ValueError("the rule gave a probability that is negative or NaN")
    mutation = rules.mutations[rules.population_of[current]]
    if total <= 1 and mutation == 0:
        return total, False
    factor, stray = (1 - mutation) / max(total, 1.0), mutation / (b - a)
    for target in range(a, b):
        out[target] = factor * out[target] + stray * (target != current)
    return factor * total + stray * (b - a - 1), total > 1 + _ROUNDING


@helper
def mean_dynamic(row: Row, rules: Ruleset, p: Vector, x: Vector, held: Vector, out: Vector) -> bool:
    """Write V, the EDM at rate 1, for agents whose strategies have the probabilities `held`.

    Return whether switching probabilities had to be rescaled.
    """
    chances, rescaled = rules.work[0], False
    for i in range(len(x)):
        out[i] = 0.0
    for current in range(len(x)):
        total, was_rescaled = switching_chances(row, rules, current, p, p, x, 0.0, chances)
        rescaled |= was_rescaled and held[current] > 0
        revising = rules.paces[rules.population_of[current]] * held[current]
        start, stop = choices_of(rules, current)
        for target in range(start, stop):
            out[target] += revising * chances[target]
        out[current] -= revising * total
    return rescaled


@helper
def total_storage(storage: Storage, rules: Ruleset, p: Vector, x: Vector) -> float:
    """S: the populations' storage functions, weighted by mass."""
    total = 0.0
    for population in range(len(rules.masses)):
        a, b = rules.first[population], rules.first[population + 1]
        params = rules.params[_params_of(rules, population)]
        total += rules.masses[population] * storage(p[a:b], x[a:b], params)
    return total


@helper
def dissipation(
    row: Row, storage: Storage, rules: Ruleset, p: Vector, x: Vector
) -> tuple[float, float]:
    """S and ∇ₓS·V, the latter as a slope over a short step, so that a rule need only state S."""
    velocity, ahead = rules.work[1], rules.work[2]
    mean_dynamic(row, rules, p, x, x, velocity)
    speed = 1e-100
    for i in range(len(x)):
        speed = max(speed, abs(velocity[i]))
    step = _DIFFERENCE_STEP / speed
    for i in range(len(x)):
        ahead[i] = x[i] + step * velocity[i]
    stored = total_storage(storage, rules, p, x)
    return stored, (total_storage(storage, rules, p, ahead) - stored) / step
