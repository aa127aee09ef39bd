"""One offline page with everything that a sweep found."""

import base64
import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from analysis.figures.rendering import Picture
from analysis.labels import better, in_plain, labelled, plain_number
from analysis.report.cautions import cautions
from analysis.report.parallel import pack_lines
from analysis.report.series import allow_series, left_out, pack_series
from analysis.report.snapshots import pack_snapshots
from analysis.report.templates import PAGES, scripts_and_policy, templates
from analysis.sections.base import Results, Section
from analysis.sections.verdict import on_equilibria
from analysis.store import layout
from analysis.store.dataset import commands_of, configs, design_of, opening_of, swept_keys
from analysis.tables.comparability import fair_metric
from analysis.tables.key_values import levels_of, ordered_levels, varying
from analysis.tables.metrics import column_interval, telling_metrics
from analysis.tables.own import MOST_ROWS_SHOWN

_MOST_RANKED = 2000
_SCRIPTS = ("scene", "parallel", "report")


class Chapter(NamedTuple):
    """A section as the page shows it."""

    section: Section
    tables: list[list[dict[Any, Any]]]
    """The first rows of each."""
    is_cut: bool
    pictures: list[Picture]
    files: dict[str, str]
    """What each holds, by its name."""


def render_report(
    results: Results, pictures: Sequence[Picture], answer: dict[str, Any]
) -> Iterator[str]:
    """Return the page in pieces. The whole would take four bytes of memory for each character."""
    sweep = results.sweep
    tables = results.tables
    environment = templates()
    environment.filters["interval"] = lambda row, name: f"{column_interval(row, name):.4g}"
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.filters |= {"brief": _brief, "in_plain": in_plain, "labelled": labelled}
    summary = tables[layout.SUMMARY].sort_values("rank", kind="stable")
    opening = opening_of(sweep)
    sampled = design_of(sweep).sampled
    objective = sweep.attrs["metric"]
    first = summary[summary.label.isin(opening["draw_first"])]
    listed = summary[summary.cell.isin([*first.cell, *summary.cell[:_MOST_RANKED]])]
    by_name = {picture.name: picture for picture in pictures}
    leading = [by_name[name] for name in opening["lead_figure"] if name in by_name]
    unknown = [name for name in opening["lead_figure"] if pictures and name not in by_name]
    unknown += [label for label in opening["draw_first"] if label not in first.label.values]
    scripts, policy = scripts_and_policy(*(PAGES / f"{name}.js" for name in _SCRIPTS))
    keys = varying(summary, swept_keys(sweep))
    has_series = "time" in sweep.dims
    allowance = allow_series(sweep, len(listed))
    columns = [objective, fair_metric(sweep, objective), *_columns(sweep)]
    metrics = [name for name in dict.fromkeys(columns) if name in sweep]
    by_priority = list(dict.fromkeys([*first.cell.tolist(), *listed.cell.tolist()]))
    return environment.get_template("report.html").generate(
        scripts=scripts,
        policy=policy,
        answer=answer,
        left_out=left_out(sweep, len(listed), allowance) if has_series else [],
        metrics=metrics[1:],
        on_equilibria=on_equilibria(sweep),
        meanings={name: sweep[name].attrs.get("long_name", "") for name in metrics},
        commands=commands_of(sweep),
        has_commands="command" in sweep,
        has_series=has_series,
        data={
            "yardstick": " or ".join(dict.fromkeys(sweep.yardstick.values)),
            "keys": [_settings(key, listed) for key in keys if key not in sampled],
            "first": first.cell.tolist(),
            "cells": pack_series(sweep, by_priority, allowance) if has_series else {},
            "lines": pack_lines(tables[layout.SUMMARY], listed, keys, sampled) if sampled else None,
            "snapshots": pack_snapshots(sweep, by_priority),
        },
        name=sweep.attrs["name"],
        cells=sweep.sizes["cell"],
        seeds=sweep.seed.values.tolist(),
        objective=objective,
        direction=better(sweep.attrs["goal"]),
        own=results.own,
        most_rows=MOST_ROWS_SHOWN,
        ranking=listed.to_dict("records"),
        yardsticks=list(dict.fromkeys(sweep.yardstick.values)),
        shares=[name for name in summary if name.startswith("share of ")],
        chapters=_chapters(results, pictures, leading),
        cautions=results.own.cautions()
        + cautions(sweep, tables)
        + results.warnings
        + [f"The report was to open with “{name}”, which this sweep lacks." for name in unknown],
        leading=leading,
        provenance=json.loads(sweep.attrs["provenance"])
        | {"format": sweep.attrs["format_version"]},
        runs_made_by=json.loads(sweep.attrs["runs_made_by"]),
        config=json.dumps(
            configs(sweep.isel(cell=summary.cell.iloc[0]))[0], indent=2, ensure_ascii=False
        ),
    )


def _chapters(
    results: Results, pictures: Sequence[Picture], leading: Sequence[Picture]
) -> list[Chapter]:
    """Return the sections that have something to show, besides the pictures that lead the page."""
    chapters = []
    for section in results.sections:
        tables = [table for table in section.shown(results) if len(table)]
        own = [one for one in pictures if one.section == section.anchor and one not in leading]
        files = {name: what for name, what in section.files.items() if name in results.tables}
        files |= section.other_files
        if files or own or section.template != Section.template:
            rows = [table.head(MOST_ROWS_SHOWN).to_dict("records") for table in tables]
            is_cut = any(len(table) > MOST_ROWS_SHOWN for table in tables)
            chapters.append(Chapter(section, rows, is_cut, own, files))
    return chapters


def _columns(sweep: xr.Dataset) -> list[str]:
    lags = [] if sweep.attrs.get("plays_neighbours") else ["mean_lag", "least_lag"]
    return [*telling_metrics(sweep), *lags]


def _settings(key: str, listed: pd.DataFrame) -> dict[str, object]:
    """Return a swept key's values, and the place among them of each listed cell's."""
    levels = ordered_levels(listed.sort_values("cell"), key)
    places = pd.Index(levels).get_indexer(levels_of(listed, key))
    shown = {"title": labelled(key), "titles": list(map(labelled, levels))}
    return {"name": key, "values": levels, "places": places.tolist(), **shown}


def _brief(value: object) -> str:
    if value is None or value != value:
        return "–"
    return plain_number(value) if isinstance(value, float) else labelled(str(value))
