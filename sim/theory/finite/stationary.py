"""The stationary law of the counts, under perfect information."""

import math
from typing import Any

import numpy as np

from sim.compiler.arrays import Vector
from sim.errors import ModelError
from sim.model import Model
from sim.theory.finite.levels import Levels
from sim.theory.finite.rates import require_a_chain, switching_rates

MOST_STATES, MOST_RATES, MOST_ENTRIES = 300_000, 3e7, 1.6e8
"""The last bounds the squares of the levels' sizes, summed: the numbers that the solver keeps."""
_NEAR_UNDERFLOW = 600


def count_states(model: Model) -> int:
    """Raise ModelError if the law cannot be had."""
    require_a_chain(model, "The stationary law")
    model.require_no_memory("stationary law of the counts alone")
    if any(rule.only_copies for rule in model.population_rules):
        raise ModelError(
            "Agents who only copy never leave a strategy that all of them play, so the chain has "
            "several closed classes. Set rule.mutation above 0."
        )
    populations = model.game.populations
    heads, sizes = (
        populations.head_counts(model.population).tolist(),
        np.diff(populations.first).tolist(),
    )
    ways = [math.comb(head + size - 1, head) for head, size in zip(heads, sizes, strict=True)]
    states = math.prod(ways)
    if states <= min(MOST_STATES, MOST_RATES / sum(sizes) ** 2):
        levels = (
            math.comb(left + sizes[0] - 2, left) * states // ways[0] for left in range(heads[0] + 1)
        )
        if sum(level**2 for level in levels) <= MOST_ENTRIES:
            return states
    raise ModelError(
        f"The stationary law takes at most {MOST_STATES:,} states, and fewer where there are many "
        "strategies. This chain has too many. Lower agents."
    )


def find_stationary_law(model: Model) -> dict[str, Any]:
    count_states(model)
    counts = _all_counts(model)
    rates = _rate_matrix(model, counts)
    kept, probability = _closed_class(rates, counts), np.zeros(len(counts))
    rates, levels = rates[kept][:, kept], counts[kept, 0]
    probability[kept], is_doubtful = _solve(rates, levels)
    if is_doubtful:
        again = _solve(rates[::-1, ::-1], levels[::-1])[0][::-1]
        if not np.abs(again - probability[kept]).sum() < 1e-6:
            raise ModelError(
                "The chain passes between some states too rarely for floating point to weigh them. "
                "Lower agents, or raise the rule's temperature or mutation."
            )
    return {"counts": counts, "probability": probability}


def _solve(rates: Any, levels: np.ndarray) -> tuple[Vector, bool]:
    """Also return whether a number may have underflowed on the way."""
    with np.errstate(all="ignore"):
        if np.diff(levels).all():  # A birth and death chain, in which each step balances.
            steps = np.log(rates.diagonal(1)) - np.log(rates.diagonal(-1))
            logs, is_doubtful = np.r_[0, steps.cumsum()], False
        else:
            logs = Levels(rates, levels).log_stationary()
            is_doubtful = not np.ptp(logs) < _NEAR_UNDERFLOW
        weights = np.exp(logs - logs.max())
    return weights / weights.sum(), is_doubtful


def _all_counts(model: Model) -> np.ndarray:
    """In dictionary order."""
    populations, counts = model.game.populations, np.zeros((1, 0), np.int64)
    for head, part in zip(
        populations.head_counts(model.population), populations.slices, strict=True
    ):
        for _ in range(part.start, part.stop - 1):
            ways = head - counts[:, part.start :].sum(axis=1) + 1
            taken = np.arange(ways.sum()) - (ways.cumsum() - ways).repeat(ways)
            counts = np.c_[counts.repeat(ways, axis=0), taken]
        counts = np.c_[counts, head - counts[:, part.start :].sum(axis=1)]
    return counts


def _rate_matrix(model: Model, counts: np.ndarray) -> Any:
    from scipy.sparse import csr_array

    rates = switching_rates(model, counts.astype(float))
    states, left, joined = rates.nonzero()
    # A state is found by a hash of its counts that is linear in them.
    marks: Any = np.random.default_rng(0).integers(2**63, size=counts.shape[1])
    keys: Any = counts @ marks
    order = keys.argsort()
    assert np.diff(keys[order]).all()
    targets = order[np.searchsorted(keys[order], keys[states] - marks[left] + marks[joined])]
    return csr_array((rates[states, left, joined], (states, targets)), shape=(len(counts),) * 2)


def _closed_class(rates: Any, counts: np.ndarray) -> np.ndarray:
    from scipy.sparse.csgraph import connected_components

    _, labels = connected_components(rates, connection="strong")
    sources, targets = (labels[ends] for ends in rates.nonzero())
    closed = np.setdiff1d(labels, sources[sources != targets])
    if len(closed) > 1:
        one, other = (tuple(counts[np.argmax(labels == label)].tolist()) for label in closed[:2])
        raise ModelError(
            f"The chain has {len(closed)} closed classes, such as those of the counts {one} and "
            f"{other}, so where it ends depends on where it starts. Set rule.mutation above 0."
        )
    return np.flatnonzero(labels == closed[0])
