"""The law of the pure states, when mutants are so rare that each fixes or dies out alone.

References
----------
D. Fudenberg and L. A. Imhof (2006). Imitation processes with small mutations. Journal of Economic
Theory 131, 251–262.
"""

from itertools import permutations
from typing import Any

import numpy as np

from sim.parts.games.labels import labels_of
from sim.plan.plan import Plan
from sim.plan.samples import sums_over_samples
from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.compiler.jit import compiled_in_place
from sim.runtime.errors import NoAnswer
from sim.runtime.progress import progress
from sim.theory.finite.fixation import find_fixation
from sim.theory.finite.log_levels import log_stationary
from sim.theory.finite.moves import Moves
from sim.theory.finite.rates import payoffs_at_each, underflow_in_words
from sim.theory.finite.stationary import closed_class, normalised

_ROWS_AT_ONCE = 30_000
"""Pairs times numbers of mutants. So many stay in the processor's cache."""


def is_batched(plan: Plan) -> bool:
    """Return whether the rule tells how its switches between two strategies compare."""
    return bool(plan.population_rules[0]._log_ratios) and not sums_over_samples(plan)


def find_rare_mutation_law(plan: Plan, seed: int) -> dict[str, Any]:
    """Return the law, and the logarithms of fixation by mutant and resident."""
    n = plan.game.strategies
    found = _in_batches(plan) if is_batched(plan) else _pair_by_pair(plan, seed)
    logs = found["log_fixation"]
    names = labels_of(plan.game)["strategy_name"]
    mutants, residents = np.nonzero(logs > -np.inf)
    moves = Moves(residents, mutants, logs[mutants, residents], n)
    kept = np.arange(n)
    law = np.zeros(n)
    if len(mutants) < n * (n - 1):
        kept = closed_class(moves, names.__getitem__, "Weaken the selection, or use rule=fermi.")
    law[kept] = normalised(log_stationary(moves.among(kept), np.zeros(len(kept), np.int64)))
    return found | {"probability": law}


def _pair_by_pair(plan: Plan, seed: int) -> dict[str, Any]:
    n = plan.game.strategies
    was_rescaled = False
    is_sampled = False
    logs = np.full((n, n), np.nan)
    with progress("fixation of each pair", n * (n - 1)) as advance:
        for mutant, resident in permutations(range(n), 2):
            found = find_fixation(plan, mutant, resident, None, seed)
            if np.isnan(found["log_probability"]):
                raise NoAnswer(underflow_in_words(plan))
            logs[mutant, resident] = found["log_probability"]
            was_rescaled = was_rescaled | found["rescaled"]
            is_sampled = is_sampled or found["error"] > 0
            advance()
    notes = []
    if is_sampled:
        notes.append(
            "The rare-mutation law rests on sampled fixation, in which a very rare one counts as "
            "none."
        )
    return {"log_fixation": logs, "rescaled": was_rescaled, "notes": notes}


def _in_batches(plan: Plan) -> dict[str, Any]:
    """Return the logarithms of fixation for all pairs at once.

    Each is φ = 1 / Σₖ Πⱼ≤ₖ (T⁻ⱼ / T⁺ⱼ), and the same ratios give the way back.
    """
    rule = plan.population_rules[0]
    agents = plan.n_agents
    n = plan.game.strategies
    shares = np.arange(1, agents) / agents
    logs = np.full((n, n), np.nan)
    pairs = np.transpose(np.triu_indices(n, 1))
    step = max(_ROWS_AT_ONCE // agents, 1)
    matrix = plan.game.linear_form()
    params = rule.packed_parameters()
    x = np.c_[shares, 1 - shares]
    with progress("fixation of each pair", len(pairs)) as advance:
        for some in np.split(pairs, range(step, len(pairs), step)):
            if matrix is None:
                payoffs = np.array(
                    [payoffs_at_each(plan, x @ np.eye(n)[own])[:, own] for own in some]
                )
            else:
                payoffs = x @ matrix[some[:, None, :], some[:, :, None]]
            ratios = rule._log_ratios(payoffs[..., 0], payoffs[..., 1], params)
            forth, back = np.empty((2, len(some)))
            _sum_products(ratios, forth, back)
            logs[some[:, 0], some[:, 1]] = forth
            logs[some[:, 1], some[:, 0]] = back
            advance(len(some))
    return {"log_fixation": logs, "rescaled": False}


@compiled_in_place
def _sum_products(ratios: Table, forth: Vector, back: Vector) -> None:
    """Write the logarithm of fixation each way, from log(T⁻ / T⁺) at each number of mutants."""
    for pair in range(len(ratios)):
        level = highest = 0.0
        for ratio in ratios[pair]:
            level += ratio
            highest = max(highest, level)
        level = 0.0
        total = np.exp(-highest)
        for ratio in ratios[pair]:
            level += ratio
            total += np.exp(level - highest)
        forth[pair] = -highest - np.log(total)
        back[pair] = forth[pair] + level
