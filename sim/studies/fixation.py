"""The chance that a mutant takes over a population of residents."""

from collections.abc import Mapping, Sequence
from itertools import combinations, permutations
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import numpy as np

from sim.calling import Seeded, checked, model_from, remark_on
from sim.clocks.constant import Constant
from sim.errors import ModelError, suggest
from sim.estimators.perfect import Perfect
from sim.fingerprint.call import one_call
from sim.games.labels import labels_of
from sim.graphs.fixed import Complete
from sim.graphs.function import GraphFunction
from sim.graphs.listed import ListedGraph
from sim.model import Changes, Model
from sim.part import Count
from sim.plan import Plan
from sim.studies.base import Study
from sim.studies.omissions import REFUSED_BY_CHAINS
from sim.theory.effort import SECONDS_A_RING, rings_to_sample_fixation
from sim.theory.finite.fixation import DEFAULT_RUNS, find_fixation, is_birth_death, require_fixation
from sim.theory.finite.rates import require_a_chain
from sim.variables import Variable

if TYPE_CHECKING:
    import xarray

MOST_STRATEGIES_FOR_ALL_PAIRS = 20
_PAIR = "mutant", "resident"


class Fixation(Study):
    """Fixation of each strategy among each other."""

    key = "fixation"
    noun = "fixation probability"
    description = "Also find the chance that each strategy takes over from each other."
    handles = REFUSED_BY_CHAINS
    instead = "its agents know the payoffs, revise at a constant rate and never mutate"
    variables: ClassVar = {
        "fixation_probability": Variable(_PAIR, "chance that one mutant takes over"),
        "fixation_error": Variable(_PAIR, "its standard error, or 0 if it is exact"),
        "fixation_time": Variable(_PAIR, "mean time to take over, in rings of each agent"),
        "fixation_neutral": Variable((), "that chance for a neutral mutant, 1/N"),
    }

    def require(self, plan: Plan) -> None:
        require_a_chain(plan, "Fixation")
        if plan.game.strategies > MOST_STRATEGIES_FOR_ALL_PAIRS:
            raise ModelError(
                f"Fixation for every pair takes up to {MOST_STRATEGIES_FOR_ALL_PAIRS} strategies."
            )
        narrowed = self.narrowed(plan)
        for mutant, resident in combinations(range(plan.game.strategies), 2):
            require_fixation(narrowed, mutant, resident)

    def narrowed(self, plan: Plan) -> Plan:
        rules = [
            rule.model_copy(update={"mutation": 0.0}) if rule.added_mutation else rule
            for rule in plan.population_rules
        ]
        unused = dict.fromkeys(["rules", "snapshots", "start"])
        rule = rules[0] if len(rules) == 1 else rules
        estimator = plan.estimator if plan.is_sampled else Perfect()
        return Plan(plan.model.replace(rule=rule, estimator=estimator, clock=Constant(), **unused))

    def coordinates(self, plans: Sequence[Plan]) -> Mapping[str, tuple[str, Any]]:
        numbers = np.arange(max(plan.game.strategies for plan in plans)) + 1
        return dict.fromkeys(_PAIR, ("strategy", numbers))

    def rings(self, plan: Plan, seed: int) -> float:
        if not plan.agent_rules or is_birth_death(plan):
            return 0.0
        pairs = plan.game.strategies * (plan.game.strategies - 1)
        return pairs * rings_to_sample_fixation(plan, DEFAULT_RUNS, seed)

    def seconds(self, plan: Plan, seed: int) -> float:
        return super().seconds(plan, seed) + SECONDS_A_RING * self.rings(plan, seed)

    def compute(self, plan: Plan, seed: int) -> dict[str, Any]:
        count, was_rescaled = plan.game.strategies, False
        tables = {
            name: np.full((count, count), np.nan) for name in ("probability", "error", "time")
        }
        for mutant, resident in permutations(range(count), 2):
            found = find_fixation(plan, mutant, resident, None, seed)
            was_rescaled |= found["rescaled"]
            for name, table in tables.items():
                table[mutant, resident] = found[name]
        values = {f"fixation_{name}": table for name, table in tables.items()}
        return values | {"fixation_neutral": 1 / plan.population, "rescaled": was_rescaled}


class _Invasion(Seeded):
    mutant: int | str
    resident: int | str
    mutants: Count
    runs: Count | None


@one_call()
def fixation(
    model: Model | None = None,
    *,
    mutant: int | str = 0,
    resident: int | str = 1,
    mutants: int = 1,
    runs: int | None = None,
    seed: int = 0,
    **changes: Unpack[Changes],
) -> "xarray.Dataset":
    """Find the probability that a mutant, placed at random among residents, takes over.

    In a well-mixed population the number of mutants is a birth and death chain, and the answer is
    1 / Σₖ Πⱼ≤ₖ (T⁻ⱼ / T⁺ⱼ) (Nowak, "Evolutionary Dynamics", chapter 6). On a small graph the whole
    chain is solved, and on a larger one it is sampled. Agents know the payoffs.

    Parameters
    ----------
    model
        The set-up. Without one, give `game`, `rule`, and `agents` or a `graph` of a set size.
    mutant, resident
        The two strategies, by name or counted from 0.
    mutants
        How many mutants there are at first.
    runs
        Sample this many invasions, even where the answer could be exact.
    seed
        Fixes the graph and the samples.
    **changes
        Fields of `Model`, which override the model's.

    Returns
    -------
    xarray.Dataset
        The `probability`, and `log_probability` for where that underflows. `error` is its standard
        error, or 0 if it is exact. `time` is the mean time to take over, in rings of each agent.

    Examples
    --------
    >>> neutral = popsweep.MatrixGame(A=[[1, 1], [1, 1]])
    >>> found = popsweep.fixation(game=neutral, rule=popsweep.Fermi(), agents=10)
    >>> found.probability.round(9).item()
    0.1
    """
    import xarray

    asked = _Invasion(mutant=mutant, resident=resident, mutants=mutants, runs=runs, seed=seed)
    plan, omission = without_mutation(Fixation(), "fixation", model, changes)
    pair = {key: _number_of(key, getattr(asked, key), plan) for key in _PAIR}
    found = find_fixation(plan, **dict(asked) | pair)
    about = {"method": found.pop("method"), "agents": plan.population}
    notes = remark_on(found, plan, omission)
    return xarray.Dataset(found, attrs=about | {"notes": notes})


def without_mutation(
    study: Fixation, function: str, model: Model | None, changes: Mapping[str, Any]
) -> tuple[Plan, str]:
    """For a public function: the narrowed plan, checked, and the note on what it leaves out."""
    whole = Plan(
        model_from(model, changes, graph=Complete(), estimator=Perfect(), clock=Constant())
    )
    require_a_chain(whole, "Fixation")
    plan = checked(study.narrowed(whole), on_strength=False)
    if model is None:
        _require_all_used(whole, function, has_agents=changes.get("agents") is not None)
    return plan, study.omission(whole)


def _number_of(key: str, strategy: int | str, plan: Plan) -> int:
    names = list(labels_of(plan.game)["strategy_name"])
    if isinstance(strategy, int) or (strategy not in names and strategy.isdecimal()):
        return int(strategy)
    if names.count(strategy) != 1:
        raise ModelError(
            f"{key}={strategy} is not the name of one strategy. {suggest(strategy, names)}"
        )
    return names.index(strategy)


def _require_all_used(plan: Plan, function: str, has_agents: bool) -> None:
    """A model may serve other ends too, but a keyword that would change nothing is a mistake."""
    rule = plan.population_rules[0]
    if not (has_agents or isinstance(plan.graph, ListedGraph | GraphFunction)):
        raise ModelError(f"{function} needs agents, or a graph with a size of its own.")
    if not (plan.uses_graph or isinstance(plan.graph, Complete)):
        raise ModelError(f"{type(rule).__name__} takes no notice of a graph. Use ImitateNeighbour.")
    if rule.added_mutation:
        raise ModelError("Fixation needs rule.mutation=0, or no strategy takes over for good.")
