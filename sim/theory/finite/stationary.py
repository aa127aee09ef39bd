"""The stationary law of the counts, under perfect information.

References
----------
W. H. Sandholm (2010). Population Games and Evolutionary Dynamics. MIT Press, chapter 11.
"""

import math
from bisect import bisect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from sim.parts.games.compositions import compositions, side_by_side
from sim.parts.games.populations import Populations
from sim.plan.plan import Plan
from sim.plan.rules import require_no_memory
from sim.runtime.compiler.arrays import Vector
from sim.runtime.errors import ModelError, NoAnswer
from sim.theory.finite.levels import Levels
from sim.theory.finite.log_levels import log_stationary
from sim.theory.finite.moves import LOG_NEAR_UNDERFLOW, Moves
from sim.theory.finite.rates import LOG_UNDERFLOW, Switching, underflow_in_words
from sim.theory.support import require_a_chain

MOST_STATES = 300_000
MOST_RATES = 3e7
MOST_ENTRIES = 1.6e8
"""The last bounds the squares of the levels' sizes, summed: the numbers that the solver keeps."""
_MUTATE = "Set rule.mutation above 0."


def count_states(plan: Plan) -> int:
    """Raise ModelError if the law cannot be had."""
    require_a_chain(plan, "The stationary law")
    require_no_memory(plan, "stationary law of the counts alone")
    if any(rule.only_copies for rule in plan.population_rules):
        raise ModelError(
            "Agents who only copy never leave a strategy that all of them play, so the chain has "
            "several closed classes. Set rule.mutation above 0."
        )
    return require_few_states(plan, "the stationary law")


def require_few_states(plan: Plan, what: str) -> int:
    """Return the number of states of the counts. Raise ModelError if they are too many."""
    populations = plan.game.populations
    agents = plan.n_agents
    if _fits(populations, agents):
        return _states(populations, agents)
    most = bisect(range(agents), False, key=lambda fewer: not _fits(populations, fewer)) - 1
    states = _states(populations, agents)
    count = f"{states:,}" if states < 10**15 else "far too many"
    overall = f" Any game takes at most {MOST_STATES:,}." if states > MOST_STATES else ""
    raise ModelError(
        f"agents={agents} makes {count} states. With this game's {plan.game.strategies} "
        f"strategies, {what} takes up to agents={most}, or "
        f"{_states(populations, most):,} states.{overall}"
    )


def _ways(populations: Populations, agents: int) -> list[int]:
    """Return in how many ways each population's agents can be shared among its strategies."""
    heads = populations.head_counts(agents).tolist()
    sizes = np.diff(populations.first).tolist()
    return [math.comb(head + size - 1, head) for head, size in zip(heads, sizes, strict=True)]


def _states(populations: Populations, agents: int) -> int:
    return math.prod(_ways(populations, agents))


def _fits(populations: Populations, agents: int) -> bool:
    first, *others = _ways(populations, agents)
    if first * math.prod(others) > min(MOST_STATES, MOST_RATES / int(populations.first[-1]) ** 2):
        return False
    head = int(populations.head_counts(agents)[0])
    size = int(populations.first[1])
    levels = (math.comb(left + size - 2, left) * math.prod(others) for left in range(head + 1))
    return sum(level**2 for level in levels) <= MOST_ENTRIES


def find_stationary_law(plan: Plan) -> dict[str, Any]:
    """Return every state of the counts, with its long-run probability."""
    count_states(plan)
    counts = all_counts(plan)
    switching = Switching(plan)
    logs = switching.log_rates(counts.astype(float))
    if switching.has_underflowed:
        probability = _despite_underflow(plan, logs, counts)
    else:
        probability = _law(logs, counts)
    if probability is None:
        raise NoAnswer(underflow_in_words(plan))
    return {"counts": counts, "probability": probability, "rescaled": switching.was_rescaled}


def _despite_underflow(plan: Plan, logs: np.ndarray, counts: np.ndarray) -> Any:
    """Return the law, if it is the same whether chances that underflowed are 0 or tiny."""
    numbers = plan.game.populations.of_strategy
    is_switch = (numbers[:, None] == numbers) & ~np.eye(len(numbers), dtype=bool)
    raised = np.where(is_switch & (counts[:, :, None] > 0), logs.clip(LOG_UNDERFLOW), logs)
    with suppress(NoAnswer):
        law = _law(logs, counts)
        if np.array_equal(raised, logs) or _agree(law, _law(raised, counts)):
            return law
    return None


def _law(logs: np.ndarray, counts: np.ndarray) -> Vector:
    moves = moves_of(logs, counts)
    probability = np.zeros(len(counts))
    kept = closed_class(moves, lambda state: str(tuple(counts[state].tolist())))
    probability[kept] = _solve(moves.among(kept), counts[kept, 0])
    return probability


def _solve(moves: Moves, levels: np.ndarray) -> Vector:
    if np.diff(levels).all():  # A birth and death chain, in which each step balances.
        steps = np.zeros(moves.states)
        is_up = moves.targets > moves.sources
        steps[moves.targets[is_up]] += moves.log_rates[is_up]
        steps[moves.sources[~is_up]] -= moves.log_rates[~is_up]
        return normalised(steps.cumsum())
    if moves.fits_floats:
        with np.errstate(all="ignore"):
            rates = moves.rates()
            logs = Levels(rates, levels).log_stationary()
            if np.ptp(logs) < LOG_NEAR_UNDERFLOW:
                return normalised(logs)
            # Something may have underflowed, and would not do so alike from the other end.
            again = Levels(rates[::-1, ::-1], levels[::-1]).log_stationary()[::-1]
            if _agree(normalised(logs), normalised(again)):
                return normalised(logs)
    return normalised(log_stationary(moves, levels))


def normalised(logs: Vector) -> Vector:
    """Return the probabilities whose logarithms these are, up to a constant."""
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _agree(law: Vector, other: Vector) -> bool:
    return bool(np.abs(law - other).sum() < 1e-6)


def all_counts(plan: Plan) -> np.ndarray:
    """Return every state of the counts, in dictionary order."""
    populations = plan.game.populations
    pairs = zip(populations.head_counts(plan.n_agents), populations.sizes, strict=True)
    return side_by_side([compositions(head, size) for head, size in pairs])


def moves_of(logs: np.ndarray, counts: np.ndarray) -> Moves:
    """Return the chain's moves, from the log rates by state, strategy left and strategy joined."""
    states, left, joined = np.isfinite(logs).nonzero()
    # A state is found by a hash of its counts that is linear in them.
    marks: Any = np.random.default_rng(0).integers(2**63, size=counts.shape[1])
    keys: Any = counts @ marks
    order = keys.argsort()
    assert np.diff(keys[order]).all()
    targets = order[np.searchsorted(keys[order], keys[states] - marks[left] + marks[joined])]
    return Moves(states, targets, logs[states, left, joined], len(counts))


def closed_class(moves: Moves, name: Callable[[int], str], advice: str = _MUTATE) -> np.ndarray:
    """Return the states among which the chain ends. Raise NoAnswer if that depends on its start."""
    from scipy.sparse.csgraph import connected_components

    _, labels = connected_components(moves.matrix(1.0), connection="strong")
    sources = labels[moves.sources]
    targets = labels[moves.targets]
    closed = np.setdiff1d(labels, sources[sources != targets])
    if len(closed) > 1:
        one, other = (name(int(np.argmax(labels == label))) for label in closed[:2])
        raise NoAnswer(
            f"The chain has {len(closed)} closed classes, such as those of {one} and "
            f"{other}, so where it ends depends on where it starts. {advice}"
        )
    return np.flatnonzero(labels == closed[0])
