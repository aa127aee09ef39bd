"""What the page shows of one run, as plain data. These run in the workers."""

import math
import re
from typing import Any

import numpy as np
import xarray as xr

from analysis.figures.envelope import extremes
from analysis.report.snapshots import MOST_AGENTS, pack_snapshot_set
from analysis.store.snapshot_set import snapshot_set_of
from analysis.tables.unsettled import OSCILLATES, TOO_FAST, late_path, why_unsettled
from pipeline.config import budget, builder, plugins
from pipeline.config.analysis import load_analysis
from pipeline.config.settings import Settings, read_settings
from pipeline.jobs.measuring import dataset_of
from sim.api.entry import notes_of
from sim.api.studies.base import metrics_of
from sim.api.studies.stability import Stability
from sim.engine.driver import run
from sim.parts.games.backlogs import BacklogGame
from sim.parts.graphs.links import adjacency
from sim.parts.network.design import added_links
from sim.parts.network.latency import lags_with_latency
from sim.plan.dataset import as_dataset
from sim.plan.features.travel import has_travel
from sim.plan.key import key_of
from sim.plan.networks import network_of
from sim.plan.notes import notes_on
from sim.plan.plan import Plan
from sim.plan.variables import yardstick_name
from sim.runtime.errors import ModelError
from sim.runtime.fingerprint.call import one_call
from sim.theory.stability import find_stability_limit

MOST_AGENTS_DRAWN = 500
_MOST_LINKS_DRAWN = 2500
_MOST_POINTS = 1000
_MOST_LINES = 10
_SNAPSHOTS = 21


_ADVICE_FOR_ELSEWHERE = re.compile(
    r", or raise that limit|(?<=[.:] )(Use bisect|For the mean field|A game of your own|"
    r"If the state should|Raise that limit).*?(\.(?= [A-Z])|\.?$)"
)


def for_the_page(message: str) -> str:
    """Return a message without advice that takes a sweep, other limits or a new class."""
    return " ".join(_ADVICE_FOR_ELSEWHERE.sub("", message).split())


@one_call()
def view_run(job: dict[str, Any]) -> dict[str, Any]:
    """Return one seed's series, metrics and notes, who plays what, and the network."""
    plan, settings = _checked(job)
    snapshots = min(_SNAPSHOTS, plan.horizon + 1) if plan.n_agents <= MOST_AGENTS else 0
    plan = plan.changed(snapshots=snapshots)
    values = run(plan, settings.first_seed)
    seed = settings.first_seed
    data = as_dataset(values, plan).assign_coords(label="")
    times = data.time.values
    added = _added_links(plan, seed)
    is_of_backlogs = isinstance(plan.game, BacklogGame)
    if is_of_backlogs:
        state = "backlog"
    elif plan.game.q0:
        state = "state"
    else:
        state = "payoff"
    panels = [
        _lines(times, values["q"], data.task_name.values),
        _lines(times, values["x"], data.strategy_name.values),
        _lines(times, values["rate"][:, None], ["rate"]),
        [_lines(times, values[name][:, None], [name])[0] for name in plan.observed[:_MOST_LINES]],
    ]
    if has_travel(plan):
        panels[1] += _lines(times, values["travelling"][:, None], ["under way"])
    if plan.plays_neighbours and not plan.game.q0:  # Nobody earns the well-mixed payoffs.
        panels[0] = _lines(times, values["mean_payoff"][:, None], ["mean payoff among neighbours"])
    own_metrics, problems = _own_metrics(job, settings, plan, values)
    return {
        "titles": [state, "share of the agents", "revision rate", "observed"],
        "panels": panels,
        "metrics": [*_metrics(plan, values), *own_metrics],
        "unsettled": _unsettled(plan, data),
        "limit_key": key_of(_for_the_limit(plan), f"seed {seed}"),
        "notes": [for_the_page(note) for note in _notes(plan, values)] + problems,
        "scene": plan.snapshots
        and pack_snapshot_set(snapshot_set_of(data, _SNAPSHOTS, MOST_AGENTS), added),
        **_network(plan, seed, values.get("agent_struck"), added),
    }


def _unsettled(plan: Plan, data: xr.Dataset) -> dict[str, Any] | None:
    """Return why the run never settled, for each answer that its stability limit may bring."""
    if not math.isnan(data.settling_time):
        return None
    path = late_path(data, data.yardstick, plan.n_agents)
    by_itself = why_unsettled(path, is_stable=False)
    # The limit is that of the game as it is at the start.
    has_rates = len(path.rates) and len(plan.game.phases()) == 1
    return {
        "rates": [path.rates.min(), path.rates.max()] if has_rates else None,
        "by_itself": by_itself,
        "below_limit": why_unsettled(path, is_stable=True),
        "above_limit": f"{by_itself}, and {TOO_FAST}" if by_itself == OSCILLATES else TOO_FAST,
    }


def _notes(plan: Plan, values: dict[str, Any]) -> list[str]:
    notes = [*notes_on(plan), *notes_of(values, plan)]
    if plan.estimator.needs_leaders and values["unreached"]:
        notes.append(f"{values['unreached']:g} agents never heard from a leader.")
    if values.get("cut_off", 0) > 0:
        notes.append(f"The faults cut {values['cut_off']:g} agents off from every leader.")
    if max(values["q"].shape[1], plan.game.strategies) > _MOST_LINES:
        notes.append(f"Only the first {_MOST_LINES} entries of x and of q are drawn.")
    return notes


def _metrics(plan: Plan, values: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the metrics that mean something for this model."""
    metrics = {name: one for name, one in metrics_of(plan).items() if name in values}
    if plan.plays_neighbours:
        of_series = "mean_payoff_", *(f"{name}_" for name in plan.observed)
        kept = *of_series, "settling_time", "switches_per_agent", "edges"
        metrics = {name: one for name, one in metrics.items() if name.startswith(kept)}
    yardstick = f"the {yardstick_name(plan.game)}"
    return [
        {
            "name": name,
            "meaning": re.sub(r"(the yardstick )?\bb\b", lambda _: yardstick, one.long_name),
            "value": _finite(values[name]),
        }
        for name, one in metrics.items()
    ]


def _own_metrics(
    job: dict[str, Any], settings: Settings, plan: Plan, values: dict[str, Any]
) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the metrics in the files that the command line named, and what went wrong in them."""
    if not settings.analysis:
        return [], []
    analysis = load_analysis(settings.analysis, job["folders"])
    config = builder.build(job["config"], job["folders"]).config
    shown = []
    problems = [message for function, message in analysis.refused if function.role == "metric"]
    for name, metric in analysis.metrics.items():
        if name in values:
            problems.append(metric.blame(metric.failure("the run has that variable. Rename it")))
            continue
        value, failure = metric.measure(dataset_of(values, plan, config, settings.first_seed))
        shown.append({"name": name, "meaning": metric.about, "value": _finite(value)})
        if failure:
            problems.append(metric.blame(failure))
    return shown, problems


def _added_links(plan: Plan, seed: int) -> np.ndarray:
    if not (plan.is_rewired and plan.wiring.adds_links):
        return np.empty((0, 2), int)
    drawn = network_of(plan, seed, wired=False)
    wired = network_of(plan, seed)
    assert drawn and wired
    return added_links(drawn, wired)


@one_call()
def view_limit(job: dict[str, Any]) -> dict[str, Any]:
    """Return the model's stability limit, as a number and in words."""
    plan, settings = _checked(job)
    try:
        limit = find_stability_limit(_for_the_limit(plan), settings.first_seed)
    except ModelError as error:
        return {"rate": None, "text": for_the_page(f"not known. {error}")}
    return {
        "rate": _finite(limit.rate) or None,
        "is_always_stable": bool(limit.rate == math.inf),
        "text": f"{limit}.",
    }


def _for_the_limit(plan: Plan) -> Plan:
    """Return the plan without what its stability limit does not depend on."""
    if plan.clock.heeds:  # It has no rate to hold constant, which the search will say.
        return plan.changed(snapshots=None)
    return Stability().narrowed(plan)


def _checked(job: dict[str, Any]) -> tuple[Plan, Settings]:
    plugins.forget_edited()
    settings = read_settings(job["config"] | {"name": "explored"})
    plan = builder.build(job["config"], job["folders"]).plan
    budget.check_run(plan, settings.limits)
    builder.check(plan)
    return plan, settings


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _lines(times: np.ndarray, table: np.ndarray, names: Any) -> list[dict[str, Any]]:
    lines = []
    for name, values in zip(names[:_MOST_LINES], table.T, strict=False):
        places = extremes(values, _MOST_POINTS)[0]
        lines.append(
            {"name": name, "x": times[places].tolist(), "y": [*map(_finite, values[places])]}
        )
    return lines


def _why_no_network_is_drawn(plan: Plan) -> str:
    if not plan.estimator.communicates:
        return "This model sends no estimates over a network."
    if plan.graph.moves:
        return "A network that moves is not drawn."
    if plan.n_agents > MOST_AGENTS_DRAWN:
        return f"The network is drawn for up to {MOST_AGENTS_DRAWN} agents."
    return ""


def _network(plan: Plan, seed: int, struck: Any, added: np.ndarray) -> dict[str, Any]:
    reason = _why_no_network_is_drawn(plan)
    if reason:
        return {"network": None, "about_network": reason}
    network = network_of(plan, seed)
    assert network
    hears = adjacency(network.links).toarray() > 0
    pairs = np.argwhere(np.triu(hears | hears.T))
    shown = np.random.default_rng(0).permutation(pairs)[:_MOST_LINKS_DRAWN]
    drawn = {
        "places": network.places.tolist(),
        "links": shown.tolist(),
        "lags": list(map(_finite, lags_with_latency(network, *plan.estimator.messaging[:2])[0])),
        "leads": network.is_leader.tolist(),
        "struck": [False] * plan.n_agents if struck is None else struck.tolist(),
        "added": added.tolist(),
        "names": list(plan.graph.names(plan.agents)),
    }
    about = "Colour is how many ticks old an agent's news is, under consensus. Diamonds lead."
    if struck is not None:
        about += " Crosses are struck by the faults."
    if len(added):
        about += " Shortcuts are red."
    if len(shown) < len(pairs):
        about += f" {len(shown):,} of the {len(pairs):,} links are drawn."
    return {"network": drawn, "about_network": about}
