"""What the page shows of one run, as plain data. These run in the workers."""

import math
from typing import Any

import numpy as np

from analysis.report.envelope import extremes
from pipeline.config import budget, builder, plugins
from pipeline.config.settings import Settings, read_settings
from sim.engine.driver import run
from sim.errors import ModelError
from sim.fingerprint.call import one_call
from sim.graphs.links import adjacency
from sim.plan import Plan
from sim.plan.networks import network_of
from sim.plan.notes import notes_on
from sim.remarks import rescaling
from sim.studies.base import metrics_of
from sim.theory.stability import find_stability_limit
from sim.variables import labels_of, sample_times

MOST_AGENTS_DRAWN, _MOST_LINKS_DRAWN = 500, 2500
_MOST_POINTS, _MOST_LINES = 1000, 10


@one_call()
def view_run(job: dict[str, Any]) -> dict[str, Any]:
    plan, settings = _checked(job)
    values, labels = run(plan, settings.first_seed), labels_of(plan.game)
    times, notes = sample_times(plan.horizon, plan.record_every), notes_on(plan)
    notes += values["notes"]
    if values["rescaled"]:
        notes.append(rescaling(plan))
    if plan.estimator.needs_leaders and values["unreached"]:
        notes.append(f"{values['unreached']:g} agents never heard from a leader.")
    if values.get("cut_off", 0) > 0:
        notes.append(f"The faults cut {values['cut_off']:g} agents off from every leader.")
    if plan.snapshots:
        notes.append("Snapshots are drawn in a sweep's report, which the command below makes.")
    if max(values["q"].shape[1], plan.game.strategies) > _MOST_LINES:
        notes.append(f"Only the first {_MOST_LINES} entries of x and of q are drawn.")
    return {
        "state": "state" if plan.game.q0 else "payoffs",
        "panels": [
            _lines(times, values["q"], labels["task_name"]),
            _lines(times, values["x"], labels["strategy_name"]),
            _lines(times, values["rate"][:, None], ["rate"]),
            [
                _lines(times, values[name][:, None], [name])[0]
                for name in plan.observed[:_MOST_LINES]
            ],
        ],
        "metrics": [
            {"name": name, "meaning": one.long_name, "value": _finite(values[name])}
            for name, one in metrics_of(plan).items()
            if name in values
        ],
        "notes": notes,
        **_network(plan, settings.first_seed),
    }


@one_call()
def view_limit(job: dict[str, Any]) -> dict[str, Any]:
    plan, settings = _checked(job)
    try:
        limit = find_stability_limit(plan, settings.first_seed)
    except ModelError as error:
        return {"rate": None, "text": f"not known. {error}"}
    return {"rate": _finite(limit.rate) or None, "text": f"{limit}."}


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


def _network(plan: Plan, seed: int) -> dict[str, Any]:
    reasons = {
        "This model sends no estimates over a network.": not plan.estimator.communicates,
        "A network that moves is not drawn.": plan.graph.moves,
        f"The network is drawn for up to {MOST_AGENTS_DRAWN} agents.": plan.population
        > MOST_AGENTS_DRAWN,
    }
    for reason in (reason for reason, applies in reasons.items() if applies):
        return {"network": None, "about_network": reason}
    network = network_of(plan, seed)
    assert network
    hears = adjacency(network.links).toarray() > 0
    pairs = np.argwhere(np.triu(hears | hears.T))
    shown = np.random.default_rng(0).permutation(pairs)[:_MOST_LINKS_DRAWN]
    some = f" {len(shown):,} of the {len(pairs):,} links are drawn." * (len(shown) < len(pairs))
    drawn = {
        "places": network.places.tolist(),
        "links": shown.tolist(),
        "lags": list(map(_finite, network.lag.of_agent)),
        "leads": network.is_leader.tolist(),
        "names": list(plan.graph.names(plan.agents)),
    }
    return {
        "network": drawn,
        "about_network": f"Diamonds lead. Colour is the lag under consensus.{some}",
    }
