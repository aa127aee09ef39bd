"""The chance that some mutants among residents take over."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from sim.engine.run_state import start_run
from sim.parts.games.groups import GroupGame
from sim.parts.graphs.fixed import Complete
from sim.plan.plan import Plan
from sim.plan.rules import require_no_memory
from sim.runtime.compiler.arrays import Vector
from sim.runtime.errors import ModelError, NoAnswer
from sim.runtime.streams import Stream
from sim.theory.effort import SECONDS_A_RING, rings_to_sample_fixation, warn_if_long
from sim.theory.finite import birth_death, on_graph
from sim.theory.finite.birth_death import Rates
from sim.theory.finite.rates import LOG_UNDERFLOW, Switching, underflow_in_words
from sim.theory.finite.tally import Tally
from sim.theory.support import require_a_chain

DEFAULT_RUNS = 10_000
_MOST_RUNS = 10**12


def require_fixation(plan: Plan, mutant: int = 0, resident: int = 1) -> None:
    """Raise ModelError if this pair of strategies has no fixation probability."""
    require_a_chain(plan, "Fixation")
    n = plan.game.strategies
    if len(plan.population_rules) > 1:
        raise ModelError("Fixation needs a game with one population.")
    if mutant == resident or not (0 <= mutant < n and 0 <= resident < n):
        raise ModelError(f"mutant={mutant} and resident={resident} must be two of 0 to {n - 1}.")
    if plan.uses_graph and plan.graph.moves:
        raise ModelError("Fixation needs a graph that stands still.")
    if not plan.agent_rules:
        require_no_memory(plan, "fixation probability")
        Switching(plan).of_pair(mutant, resident, np.linspace(0, plan.n_agents, 33).round())


def find_fixation(
    plan: Plan,
    mutant: int,
    resident: int,
    runs: int | None,
    seed: int,
    mutants: int = 1,
    placed: Sequence[int] = (),
) -> dict[str, Any]:
    """Return the probability and the time of fixation, with how they were found.

    The plan has perfect information and no mutation. Times are in rings of each agent.

    The first mutants are the agents in `placed` or, if that is empty, drawn at random.
    """
    require_fixation(plan, mutant, resident)
    if mutants >= plan.n_agents:
        raise ModelError(f"mutants={mutants} must be fewer than the {plan.n_agents} agents.")
    if runs and runs > _MOST_RUNS:
        raise ModelError(f"runs={runs} would never end. The most is {_MOST_RUNS:.0e}.")
    if plan.agent_rules:
        found = _of_choosers(plan, mutant, resident, runs, seed, mutants, placed)
        return found | {"rescaled": False}
    switching = Switching(plan)
    rates = partial(switching.of_pair, mutant, resident)
    found = _well_mixed(rates, plan.n_agents, runs, seed, mutants)
    if switching.has_underflowed:
        found |= _despite_underflow(plan, rates, mutants)
    return found | {"rescaled": switching.was_rescaled}


def is_birth_death(plan: Plan) -> bool:
    """Return whether the number of mutants is all that matters, under an agent's own rule."""
    is_mixed = isinstance(plan.graph, Complete) and not plan.is_rewired
    return (
        is_mixed
        and not isinstance(plan.game, GroupGame)
        and bool(plan.agent_rules[0]._log_switches)
    )


def _of_choosers(
    plan: Plan,
    mutant: int,
    resident: int,
    runs: int | None,
    seed: int,
    mutants: int,
    placed: Sequence[int],
) -> dict[str, Any]:
    if is_birth_death(plan):
        run_state = start_run(plan.changed(agents=2, start=None), seed)
        rates = partial(on_graph.well_mixed_rates, run_state, mutant, resident, plan.n_agents)
        return _well_mixed(rates, plan.n_agents, runs, seed, mutants)
    run_state = start_run(plan, seed)
    is_known = bool(plan.agent_rules[0]._log_switches)
    if is_known and not runs:
        exact = on_graph.solve(run_state, mutant, resident, mutants, placed)
        if exact:
            return _as_exact(*exact, "the whole chain")
    tally = Tally(wanted=runs or DEFAULT_RUNS, first=mutants, mutants=mutants)
    seconds = SECONDS_A_RING * rings_to_sample_fixation(plan, tally.wanted, seed)
    warn_if_long("sampling fixation", seconds, "Use fewer agents or runs.")
    on_graph.sample(run_state, mutant, resident, tally, placed)
    return _as_sampled(tally)


def _well_mixed(
    rates: Rates, agents: int, runs: int | None, seed: int, mutants: int
) -> dict[str, Any]:
    if not runs:
        return _as_exact(*birth_death.solve(rates, agents, mutants), "the number of mutants")
    tally = Tally(wanted=runs, first=mutants, mutants=mutants)
    birth_death.sample(rates, agents, tally, Stream.REVISIONS.generator(seed))
    return _as_sampled(tally)


def _despite_underflow(plan: Plan, rates: Rates, first: int) -> dict[str, float]:
    """Raise what may have underflowed as far as it can have been, one direction at a time.

    That bounds the probability. Return NaN for what the bounds leave open.
    """

    def bound(direction: int) -> float:
        def raised(mutants: Vector) -> Any:
            both = list(rates(mutants))
            both[direction] = both[direction].clip(LOG_UNDERFLOW + math.log(plan.n_agents))
            return both

        return birth_death.solve(raised, plan.n_agents, first)[0]

    highest = bound(0)
    lowest = bound(1)
    if math.isclose(highest, lowest, rel_tol=1e-9, abs_tol=1e-9):
        return {}
    if highest > LOG_UNDERFLOW:
        raise NoAnswer(underflow_in_words(plan))
    return {"log_probability": math.nan, "time": math.nan}


def _as_sampled(tally: Tally) -> dict[str, Any]:
    share = tally.fixed / tally.runs
    time = tally.summed_time / tally.fixed if tally.fixed else math.nan
    found = {"probability": share, "log_probability": math.log(share) if share else -math.inf}
    return found | {"error": tally.standard_error(), "time": time, "method": f"{tally.runs} runs"}


def _as_exact(log_probability: float, time: float, chain: str) -> dict[str, Any]:
    found = {"probability": math.exp(log_probability), "log_probability": log_probability}
    return found | {"error": 0.0, "time": time, "method": f"exact, from {chain}"}
