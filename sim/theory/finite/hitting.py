"""The mean time in which the counts first get from one state to another."""

import math
from typing import Any

import numpy as np

from sim.plan.plan import Plan
from sim.runtime.compiler.arrays import Counts, Vector
from sim.runtime.errors import NoAnswer
from sim.theory.finite.levels import Levels
from sim.theory.finite.log_levels import LogLevels
from sim.theory.finite.moves import LOG_NEAR_UNDERFLOW, Moves
from sim.theory.finite.rates import Switching, underflow_in_words
from sim.theory.finite.stationary import all_counts, moves_of


def find_hitting_time(plan: Plan, start: Counts, target: Counts) -> dict[str, Any]:
    """Return the logarithm of the mean time, in rings of each agent.

    That is infinite if the target may never be hit.
    """
    counts = all_counts(plan)
    switching = Switching(plan)
    first, goal = (int((counts == state).all(axis=1).argmax()) for state in (start, target))
    if first == goal:
        return {"log_time": -math.inf, "rescaled": False}
    moves = moves_of(switching.log_rates(counts.astype(float)), counts)
    log_time = _log_time(moves, counts[:, 0], first, goal)
    # A chance that has underflowed can matter only to a time that is about as long as its inverse.
    if switching.has_underflowed and log_time > LOG_NEAR_UNDERFLOW:
        raise NoAnswer(underflow_in_words(plan))
    return {"log_time": log_time, "rescaled": switching.was_rescaled}


def _log_time(moves: Moves, levels: Counts, first: int, goal: int) -> float:
    from scipy.sparse.csgraph import breadth_first_order

    graph = moves.matrix(moves.sources != goal)
    graph.eliminate_zeros()
    reached = np.sort(breadth_first_order(graph, first, return_predecessors=False))
    if not np.isin(reached, breadth_first_order(graph.T, goal, return_predecessors=False)).all():
        return math.inf
    kept = reached[reached != goal]
    inner = moves.among(kept)
    start = int(np.searchsorted(kept, first))
    exits = moves.log_rate_into(np.arange(moves.states) == goal)[kept]
    if np.diff(levels).all():
        return _along_a_line(inner, exits, start, is_upwards=goal > first)
    if moves.fits_floats:
        with np.errstate(all="ignore"):
            times = Levels(inner.rates(), levels[kept]).gather(np.exp(exits), np.ones(len(kept)))
        if times.max() < math.exp(LOG_NEAR_UNDERFLOW):
            return math.log(times[start])
    return float(LogLevels(inner, levels[kept], exits).gather(np.zeros(len(kept)))[start])


def _along_a_line(moves: Moves, exits: Vector, start: int, is_upwards: bool) -> float:
    """Return the logarithm of the hitting time along a line of states.

    In a birth and death chain, a step forward takes (1 + back · the step before) / forward.
    """
    forward = exits.copy()
    back = np.full(moves.states, -np.inf)
    is_forward = (moves.targets > moves.sources) == is_upwards
    forward[moves.sources[is_forward]] = moves.log_rates[is_forward]
    back[moves.sources[~is_forward]] = moves.log_rates[~is_forward]
    steps = np.empty(moves.states)
    step = -math.inf
    for state in range(moves.states)[:: 1 if is_upwards else -1]:
        steps[state] = step = np.logaddexp(0.0, back[state] + step) - forward[state]
    return float(np.logaddexp.reduce(steps[start:] if is_upwards else steps[: start + 1]))
