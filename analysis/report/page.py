"""One offline page with everything that a sweep found."""

import base64
import json
import re
import shlex
from collections.abc import Iterator, Sequence

import pandas as pd
import xarray as xr

from analysis.figures.rendering import Picture
from analysis.report.answer import answer
from analysis.report.cautions import cautions
from analysis.report.series import left_out, pack_series, plan_series
from analysis.report.snapshots import pack_snapshots
from analysis.report.templates import PAGES, scripts_and_policy, templates
from analysis.store import layout
from analysis.store.dataset import configs, swept_keys, with_role
from analysis.tables.metrics import as_level, column_interval, varying

_MOST_RANKED, _MOST_ROWS = 2000, 200


def render_report(
    sweep: xr.Dataset, tables: dict[str, pd.DataFrame], pictures: Sequence[Picture]
) -> Iterator[str]:
    """In pieces, since the whole would take four bytes of memory for each character."""
    environment = templates()
    environment.filters["interval"] = lambda row, name: f"{column_interval(row, name):.4g}"
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters["brief"] = _brief
    summary = tables[layout.SUMMARY].sort_values("rank", kind="stable")
    shown = (
        layout.CLAIMS,
        layout.LITERATURE,
        layout.CRITICAL_RATES,
        layout.CRITICAL_FIT,
        layout.FRONT,
        layout.TOLERATED,
        layout.FIXATION,
    )
    records = {
        name: tables[name].head(_MOST_ROWS).to_dict("records") for name in shown if name in tables
    }
    if (states := tables.get(layout.STATES)) is not None:
        best = states[states.cell == summary.cell.iloc[0]].drop(columns=["cell", "label"])
        records[layout.STATES] = best.head(_MOST_ROWS).to_dict("records")
    if (reached := tables.get(layout.EQUILIBRIA)) is not None:
        groups = reached.groupby(["label", "equilibrium"], sort=False).settled
        counts = groups.agg(seeds="size", settled="sum").reset_index()
        records[layout.EQUILIBRIA] = counts.head(_MOST_ROWS).to_dict("records")
    listed, objective = summary.head(_MOST_RANKED), summary.ranked_by.iloc[0]
    plan, (scripts, policy) = (
        plan_series(sweep, len(listed)),
        scripts_and_policy(PAGES / "report.js", PAGES / "snapshots.js"),
    )
    keys = varying(summary, swept_keys(sweep))
    return environment.get_template("report.html").generate(
        scripts=scripts,
        policy=policy,
        answer=answer(summary),
        left_out=left_out(sweep, len(listed), plan),
        metrics=[name for name in _columns(sweep) if name != objective and name in sweep],
        commands=_commands(sweep),
        has_commands="command" in sweep,
        data={
            "seeds": [str(seed) for seed in sweep.seed.values[: plan.seeds]],
            "yardstick": " or ".join(dict.fromkeys(sweep.yardstick.values)),
            "keys": [_settings(key, listed) for key in keys],
            "cells": pack_series(sweep, listed.cell.tolist(), plan),
            "snapshots": pack_snapshots(sweep, summary.cell.tolist()),
        },
        name=sweep.attrs["name"],
        cells=sweep.sizes["cell"],
        seeds=sweep.seed.values.tolist(),
        objective=objective,
        ranking=listed.to_dict("records"),
        yardsticks=list(dict.fromkeys(sweep.yardstick.values)),
        states=records.get(layout.STATES, []),
        literature=records.get(layout.LITERATURE, []),
        equilibria=records.get(layout.EQUILIBRIA, []),
        claims=records.get(layout.CLAIMS, []),
        critical_rates=records.get(layout.CRITICAL_RATES, []),
        critical_fit=records.get(layout.CRITICAL_FIT, []),
        fixation=records.get(layout.FIXATION, []),
        shares=[name for name in summary if name.startswith("share of ")],
        front=records.get(layout.FRONT, []),
        tolerated=records.get(layout.TOLERATED, []),
        cautions=cautions(sweep),
        pictures=pictures,
        provenance=json.loads(sweep.attrs["provenance"])
        | {"format": sweep.attrs["format_version"]},
        runs_made_by=json.loads(sweep.attrs["runs_made_by"]),
        config=json.dumps(
            configs(sweep.isel(cell=summary.cell.iloc[0]))[0], indent=2, ensure_ascii=False
        ),
    )


def _columns(sweep: xr.Dataset) -> list[str]:
    metrics = with_role(sweep, "metric")
    if sweep.attrs.get("plays_neighbours"):  # The others measure against a well-mixed equilibrium.
        of_series = tuple(f"{name}_" for name in with_role(sweep, "observed"))
        return [n for n in metrics if n.startswith(of_series)] + [
            "settling_time",
            "switches_per_agent",
        ]
    return [*metrics, "mean_lag", "least_lag"]


def _settings(key: str, listed: pd.DataFrame) -> dict[str, object]:
    """A swept key's values, and the place among them of each listed cell's."""
    places, values = pd.factorize(listed[key], sort=True, use_na_sentinel=False)
    return {"name": key, "values": list(map(as_level, values)), "places": places.tolist()}


def _commands(sweep: xr.Dataset) -> list[str]:
    if "command" in sweep:
        return sweep.command.values.tolist()
    # Format 1 has only the overrides, joined by spaces.
    words = (re.split(r" (?=[+~]*[\w./]+=)", text) for text in sweep.overrides.values)
    return [shlex.join(["popsweep", "sweep", *filter(None, own), "name=rerun"]) for own in words]


def _brief(value: object) -> str:
    if value is None or value != value:
        return "–"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
