"""One offline page with everything that a sweep found."""

import base64
import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from analysis.figures.rendering import Picture
from analysis.report.cautions import cautions
from analysis.store import layout
from analysis.store.dataset import configs
from analysis.tables.metrics import column_interval

_MOST_RANKED = 200


def render_report(
    sweep: xr.Dataset, tables: dict[str, pd.DataFrame], pictures: Sequence[Picture]
) -> str:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    templates.filters["interval"] = lambda row, name: f"{column_interval(row, name):.4g}"
    templates.filters["base64"] = lambda data: base64.b64encode(data).decode()
    templates.filters["brief"] = _brief
    summary = tables[layout.SUMMARY].sort_values("rank", kind="stable")
    shown = layout.CLAIMS, layout.LITERATURE, layout.CRITICAL_RATES, layout.CRITICAL_FIT
    records = {name: tables[name].to_dict("records") for name in shown if name in tables}
    if (states := tables.get(layout.STATES)) is not None:
        best = states[states.cell == summary.cell.iloc[0]].drop(columns=["cell", "label"])
        records[layout.STATES] = best.head(_MOST_RANKED).to_dict("records")
    if (reached := tables.get(layout.EQUILIBRIA)) is not None:
        groups = reached.groupby(["label", "equilibrium"], sort=False).settled
        counts = groups.agg(seeds="size", settled="sum").reset_index()
        records[layout.EQUILIBRIA] = counts.head(_MOST_RANKED).to_dict("records")
    return templates.get_template("template.html").render(
        name=sweep.attrs["name"],
        cells=sweep.sizes["cell"],
        seeds=sweep.seed.values.tolist(),
        objective=summary.ranked_by.iloc[0],
        ranking=summary.head(_MOST_RANKED).to_dict("records"),
        yardsticks=list(dict.fromkeys(sweep.yardstick.values)),
        states=records.get(layout.STATES, []),
        literature=records.get(layout.LITERATURE, []),
        equilibria=records.get(layout.EQUILIBRIA, []),
        claims=records.get(layout.CLAIMS, []),
        critical_rates=records.get(layout.CRITICAL_RATES, []),
        critical_fit=records.get(layout.CRITICAL_FIT, []),
        cautions=cautions(sweep),
        pictures=pictures,
        provenance=json.loads(sweep.attrs["provenance"])
        | {"format": sweep.attrs["format_version"]},
        runs_made_by=json.loads(sweep.attrs["runs_made_by"]),
        config=json.dumps(configs(sweep)[summary.cell.iloc[0]], indent=2, ensure_ascii=False),
    )


def _brief(value: object) -> str:
    if value is None or value != value:
        return "–"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
