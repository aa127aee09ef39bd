"""The chance that one mutant, placed at random among residents, takes over."""

import math
from functools import partial
from itertools import combinations, permutations
from typing import Any

import numpy as np

from sim.clocks.constant import Constant
from sim.engine.play import start_play
from sim.errors import ModelError
from sim.estimators.perfect import Perfect
from sim.graphs.fixed import Complete
from sim.model import Model
from sim.streams import Stream
from sim.theory.finite import birth_death, on_graph
from sim.theory.finite.rates import pair_rates, require_a_chain
from sim.theory.finite.tally import Tally

DEFAULT_RUNS, MOST_STRATEGIES_FOR_ALL_PAIRS = 10_000, 20


def require_fixation(model: Model, mutant: int = 0, resident: int = 1) -> None:
    require_a_chain(model, "Fixation")
    (rule, *others), n = model.population_rules, model.game.strategies
    if others:
        raise ModelError("Fixation needs a game with one population.")
    if mutant == resident or not (0 <= mutant < n and 0 <= resident < n):
        raise ModelError(f"mutant={mutant} and resident={resident} must be two of 0 to {n - 1}.")
    if rule.added_mutation:
        raise ModelError("Fixation needs rule.mutation=0, or no strategy takes over for good.")
    if model.uses_graph and model.graph.moves:
        raise ModelError("Fixation needs a graph that stands still.")
    if not model.agent_rules:
        model.require_no_memory("fixation probability")
        pair_rates(model, mutant, resident, np.linspace(0, model.population, 33).round())


def find_fixation(
    model: Model, mutant: int, resident: int, runs: int | None, seed: int
) -> dict[str, Any]:
    """The model has perfect information. Times are in rings of each agent."""
    require_fixation(model, mutant, resident)
    agents, tally = model.population, Tally(wanted=runs or DEFAULT_RUNS)
    rates: birth_death.Rates | None = partial(pair_rates, model, mutant, resident)
    if model.agent_rules:
        is_known = bool(model.agent_rules[0]._outcomes)
        is_mixed = is_known and isinstance(model.graph, Complete) and not model.is_rewired
        play = start_play(
            model.model_copy(update={"agents": 2, "population": 2}) if is_mixed else model, seed
        )
        rates = (
            partial(on_graph.well_mixed_rates, play, mutant, resident, agents) if is_mixed else None
        )
        if not (rates or runs) and is_known and (exact := on_graph.solve(play, mutant, resident)):
            return _as_exact(*exact, "the whole chain")
    if rates and not runs:
        return _as_exact(*birth_death.solve(rates, agents), "the number of mutants")
    if rates:
        birth_death.sample(rates, agents, tally, Stream.REVISIONS.generator(seed))
    else:
        on_graph.sample(play, mutant, resident, tally)
    share, time = (
        tally.fixed / tally.runs,
        tally.summed_time / tally.fixed if tally.fixed else math.nan,
    )
    found = {"probability": share, "log_probability": math.log(share) if share else -math.inf}
    return found | {"error": tally.standard_error(), "time": time, "method": f"{tally.runs} runs"}


def _as_exact(log_probability: float, time: float, chain: str) -> dict[str, Any]:
    found = {"probability": math.exp(log_probability), "log_probability": log_probability}
    return found | {"error": 0.0, "time": time, "method": f"exact, from {chain}"}


def without_estimates(model: Model) -> Model:
    """A sweep's model as fixation takes it: informed, at one rate, and without mutation."""
    rules = [
        rule.model_copy(update={"mutation": 0.0}) if rule.added_mutation else rule
        for rule in model.population_rules
    ]
    changes: dict[str, Any] = {"rules": {str(n): rule for n, rule in enumerate(rules, start=1)}}
    require_a_chain(model, "Fixation")
    if model.game.strategies > MOST_STRATEGIES_FOR_ALL_PAIRS:
        raise ModelError(
            f"Fixation for every pair takes up to {MOST_STRATEGIES_FOR_ALL_PAIRS} strategies."
        )
    changes |= {"estimator": Perfect(), "clock": Constant(), "snapshots": 0, "start": None}
    return Model(**{key: getattr(model, key) for key in Model.model_fields} | changes)


def require_all_fixations(model: Model) -> None:
    informed = without_estimates(model)
    for pair in combinations(range(model.game.strategies), 2):
        require_fixation(informed, *pair)


def find_all_fixations(model: Model, seed: int) -> dict[str, Any]:
    model, n = without_estimates(model), model.game.strategies
    tables = {name: np.full((n, n), np.nan) for name in ("probability", "error", "time")}
    for pair in permutations(range(n), 2):
        found = find_fixation(model, pair[0], pair[1], None, seed)
        for name, table in tables.items():
            table[pair] = found[name]
    return {"neutral": 1 / model.population} | tables
