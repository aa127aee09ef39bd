"""Parts in, a labelled dataset out."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from sim.clocks.base import Clock
from sim.clocks.constant import Constant
from sim.compiler.fingerprint import snapshot
from sim.engine.driver import run
from sim.errors import ModelError, say_once
from sim.estimators.base import Communicating, Estimator
from sim.estimators.consensus import Consensus
from sim.estimators.perfect import Perfect
from sim.faults import Faults
from sim.games.base import Game
from sim.graphs.base import Graph
from sim.graphs.fixed import Complete
from sim.graphs.function import GraphFunction
from sim.graphs.given import as_graph
from sim.graphs.listed import ListedGraph
from sim.leaders.base import Leaders
from sim.model import Model
from sim.network.design import as_networkx, listed
from sim.part import Checked, Count
from sim.plan import Plan
from sim.plan.checks import check_plan
from sim.plan.networks import network_of
from sim.plan.notes import notes_on
from sim.remarks import rescaling
from sim.rules.base import Rule
from sim.theory import omissions
from sim.theory.finite.fixation import find_fixation
from sim.theory.finite.stationary import find_stationary_law
from sim.theory.mean_field import solve_mean_field
from sim.theory.rest_points import find_rest_points
from sim.theory.stability import StabilityLimit, find_stability_limit
from sim.variables import as_dataset, labels_of, variables_of
from sim.wiring.base import Wiring

if TYPE_CHECKING:
    import xarray

AnyGraph = Graph | str | Path | Any
"""A part, a path, a networkx graph or a SciPy sparse matrix."""
_INFORMED: dict[str, Any] = {"graph": Complete(), "estimator": Perfect()}


@snapshot()
def simulate(
    *,
    game: Game | None = None,
    rule: Rule | Sequence[Rule] | None = None,
    graph: AnyGraph | None = None,
    leaders: Leaders | None = None,
    estimator: Estimator | None = None,
    clock: Clock | None = None,
    agents: int = 3000,
    horizon: int = 20_000,
    record_every: int = 10,
    seed: int = 0,
    tolerance: float | None = None,
    snapshots: int = 0,
    start: Sequence[int] | None = None,
    wiring: Wiring | None = None,
    faults: Faults | None = None,
) -> "xarray.Dataset":
    """Simulate every agent in continuous time. A part that is left out is the paper's.

    `rule` serves every population, or is a list with a rule for each. `start` lists each agent's
    first strategy, and `snapshots` keeps everyone's at that many evenly spaced ticks.

    Returns the trajectories, sampled every `record_every` ticks, and the metrics, taken over
    every tick. Raises ModelError, with the reason, if the parts do not make a model.
    """
    plan = _checked_model(
        game=game,
        rule=rule,
        graph=graph,
        leaders=leaders,
        estimator=estimator,
        clock=clock,
        agents=agents,
        horizon=horizon,
        record_every=record_every,
        tolerance=tolerance,
        snapshots=snapshots,
        start=start,
        wiring=wiring,
        faults=faults,
    )
    values = run(plan, _Seed(seed=seed).seed)
    if plan.estimator.needs_leaders and values["unreached"]:
        say_once("Note: some agents never heard from a leader. The run counts them in `unreached`.")
    if values.get("cut_off", 0) > 0:
        say_once(
            "Note: the faults cut agents off from every leader. The run counts them in `cut_off`."
        )
    return as_dataset(values, plan).assign_attrs(seed=seed, notes=_remark_on(values, plan))


@snapshot()
def mean_field(
    *,
    game: Game | None = None,
    rule: Rule | Sequence[Rule] | None = None,
    clock: Clock | None = None,
    horizon: int = 20_000,
    record_every: int = 10,
    estimator: Estimator | None = None,
    graph: AnyGraph | None = None,
    leaders: Leaders | None = None,
    agents: int | None = None,
    seed: int | None = None,
    tolerance: float | None = None,
    wiring: Wiring | None = None,
    faults: Faults | None = None,
    start: Sequence[int] | None = None,
) -> "xarray.Dataset":
    """Solve the ODE of an infinite population.

    It knows the payoffs and the rate at once, unless a seed or a part of the network is given.
    Then each node holds probabilities in place of a strategy, and acts on its estimate.
    """
    network = {"estimator": estimator, "graph": graph, "leaders": leaders, "agents": agents}
    network |= {"wiring": wiring, "faults": faults}
    if is_informed := seed is None and all(value is None for value in network.values()):
        network = _INFORMED | {"agents": None if start is None else len(start)}
    sizes = {"horizon": horizon, "record_every": record_every, "tolerance": tolerance}
    plan = _checked_model(game=game, rule=rule, clock=clock, start=start, **sizes, **network)
    values = solve_mean_field(plan, None if is_informed else _Seed(seed=seed or 0).seed)
    return as_dataset(values, plan).assign_attrs(notes=_remark_on(values, plan))


@snapshot()
def critical_rate(
    *,
    game: Game | None = None,
    rule: Rule | Sequence[Rule] | None = None,
    graph: AnyGraph | None = None,
    leaders: Leaders | None = None,
    estimator: Estimator | None = None,
    agents: int = 3000,
    seed: int = 0,
    relative_rates: Sequence[float] | None = None,
    tolerance: float | None = None,
    stages: int = 1,
    wiring: Wiring | None = None,
) -> StabilityLimit:
    """The constant rate above which the equilibrium is unstable in the seed's mean field.

    Its `rate` is infinite if every rate is stable, and 0 if none is. `period` is in ticks.
    With `stages`, agents wait by Erlang's law.
    """
    parts = {"graph": graph, "leaders": leaders, "estimator": estimator, "agents": agents}
    law: Any = {"waiting": "erlang", "stages": stages} if stages != 1 else {}
    clock = _steady(relative_rates, **law)
    plan = _checked_model(
        game=game, rule=rule, clock=clock, tolerance=tolerance, wiring=wiring, **parts
    )
    limit = find_stability_limit(plan, _Seed(seed=seed).seed)
    notes = [omissions.STABILITY.omission(plan)]
    notes.append(limit.doubt and f"The stability limit is in doubt, since {limit.doubt}.")
    _remark_on({"rescaled": limit.rescaled, "notes": filter(None, notes)}, plan)
    return limit


@snapshot()
def design_network(
    *,
    graph: AnyGraph | None = None,
    leaders: Leaders | None = None,
    wiring: Wiring | None = None,
    estimator: Estimator | None = None,
    agents: int = 3000,
    seed: int = 0,
) -> Any:
    """The seed's network as `wiring` leaves it: a networkx DiGraph, where a → b means b hears a.

    Edges have a `weight`, and nodes `is_leader` and their `lag` under consensus. Of the estimator,
    only the noise matters.
    """
    noise = estimator.noise if isinstance(estimator, Communicating) else 0.0
    parts = {"graph": graph, "leaders": leaders, "wiring": wiring, "agents": agents}
    plan = _checked_model(rule=None, estimator=Consensus(noise=noise), clock=Constant(), **parts)
    if plan.graph.moves or not (network := network_of(plan, _Seed(seed=seed).seed)):
        raise ModelError("design_network needs a graph that stands still, and this one moves.")
    own = {str(node): node for node in getattr(graph, "nodes", ())}
    names = plan.graph.names(agents)
    are_numbers = all(re.fullmatch("0|[1-9][0-9]*", name) for name in names)
    return as_networkx(listed(network), [own.get(n, int(n) if are_numbers else n) for n in names])


@snapshot()
def rest_points(
    game: Game | None = None,
    rule: Rule | Sequence[Rule] | None = None,
    rate: float = 1.0,
    *,
    relative_rates: Sequence[float] | None = None,
) -> "xarray.Dataset":
    """The rest points of the mean dynamic, along `point`. With a state, `rate` bears on stability.

    `eigenvalues` are those on the simplex, and NaN where the dynamic has a kink. `stability` is
    "stable", "unstable" or "undecided". The attribute `complete` is false after a mere search.
    """
    import xarray

    plan = informed_model(game, rule, relative_rates)
    found = find_rest_points(plan, Constant(rate=rate).rate)
    remarks = {
        "These rest points come from a search, which may have missed some.": not found["complete"],
        "Rest points form a continuum; those on it are marked.": found["on_continuum"].any(),
        rescaling(plan): found["rescaled"],
    }
    notes = [remark for remark, applies in remarks.items() if applies]
    for note in notes:
        say_once(f"Note: {note}")
    inner = {"x": ["strategy"], "eigenvalues": ["mode"], "q": ["task"]}
    names = [
        "x",
        *["q"] * bool(plan.game.q0),
        "eigenvalues",
        "stability",
        "is_nash",
        "on_continuum",
    ]
    return xarray.Dataset(
        {name: (["point", *inner.get(name, [])], found[name]) for name in names},
        _strategy_coordinates(plan),
        {"complete": found["complete"], "notes": " ".join(notes)},
    )


@snapshot()
def fixation(
    *,
    game: Game,
    rule: Rule,
    agents: int | None = None,
    graph: AnyGraph | None = None,
    mutant: int = 0,
    resident: int = 1,
    runs: int | None = None,
    seed: int = 0,
) -> "xarray.Dataset":
    """The `probability` that one mutant, placed at random among residents, takes over.

    It is exact for a well-mixed population and on a small graph. Otherwise, or if `runs` is given,
    it is sampled, and `error` is its standard error. `time` is the mean time that taking over
    takes, in rings of each agent. `log_probability` serves where the probability underflows.
    """
    import xarray

    asked, graph = (
        _Invasion(mutant=mutant, resident=resident, runs=runs, seed=seed),
        as_graph(graph),
    )
    if agents is None and not isinstance(graph, ListedGraph | GraphFunction):
        raise ModelError("fixation needs agents, or a graph with a size of its own.")
    parts = _INFORMED | {"agents": agents or 3000} | ({"graph": graph} if graph else {})
    plan = _checked_model(game=game, rule=rule, clock=Constant(), is_exact=True, **parts)
    if not (plan.uses_graph or isinstance(plan.graph, Complete)):
        raise ModelError(f"{type(rule).__name__} takes no notice of a graph. Use ImitateNeighbour.")
    found = find_fixation(plan, **dict(asked))
    about = {"method": found.pop("method"), "agents": plan.population}
    return xarray.Dataset(found, attrs=about | {"notes": _remark_on(found, plan)})


@snapshot()
def stationary_law(
    *,
    game: Game,
    rule: Rule | Sequence[Rule],
    agents: int,
    relative_rates: Sequence[float] | None = None,
) -> "xarray.Dataset":
    """The long-run `probability` of each `state`, whose `counts` are the strategies' players.

    Agents know the payoffs. Raises ModelError if there is no one such law, or too many states.
    """
    import xarray

    clock = _steady(relative_rates)
    plan = _checked_model(
        game=game, rule=rule, clock=clock, agents=agents, is_exact=True, **_INFORMED
    )
    law = find_stationary_law(plan)
    variables = {
        "counts": (("state", "strategy"), law["counts"]),
        "probability": ("state", law["probability"]),
        "rescaled": ((), law["rescaled"]),
    }
    about = {"notes": _remark_on(law, plan)}
    return xarray.Dataset(variables, _strategy_coordinates(plan), about)


def _remark_on(values: Mapping[str, Any], plan: Plan) -> str:
    """Say what the result shows about the model, and return that as one text."""
    notes = [*values.get("notes", ()), *([rescaling(plan)] if values["rescaled"] else [])]
    for note in notes:
        say_once(f"Note: {note}")
    return " ".join(notes)


def _strategy_coordinates(plan: Plan) -> dict[str, Any]:
    labels = labels_of(plan.game)
    named = {name: ("strategy", labels[name]) for name in ("population", "strategy_name")}
    return {"strategy": np.arange(plan.game.strategies) + 1, **named}


def informed_model(game: Game | None, rule: Any, relative_rates: Sequence[float] | None) -> Plan:
    return _checked_model(game=game, rule=rule, clock=_steady(relative_rates), **_INFORMED)


def _steady(relative_rates: Any, **law: Any) -> Constant:
    return Constant(relative_rates=relative_rates, **law)


class _Seed(Checked):
    seed: Annotated[int, Field(ge=0)]


class _Invasion(_Seed):
    mutant: int
    resident: int
    runs: Count | None


def _checked_model(**fields: Any) -> Plan:
    """With `is_exact`, weak selection is a subject of study, and gets no note."""
    is_exact = fields.pop("is_exact", False)
    plan = Plan(Model(**fields), is_finite=fields.get("agents") is not None)
    check_plan(plan)
    variables_of(plan)
    for note in notes_on(plan, on_strength=not is_exact):
        say_once(f"Note: {note}")
    if fields.get("estimator") is None and plan.estimator.communicates and plan.game.is_static:
        say_once(
            "Note: no estimator was given, so agents act on payoffs that reach them late, by the "
            "paper's consensus. estimator=Perfect() gives them the true payoffs."
        )
    return plan
