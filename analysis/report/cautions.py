"""What a reader must know before trusting a sweep's numbers."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from analysis.labels import in_plain, labelled
from analysis.sections.verdict import doubts, on_equilibria
from analysis.store.dataset import seeds_planned
from analysis.store.layout import SUMMARY
from analysis.tables.metrics import (
    FEWEST_FOR_PRECISION,
    cell_notes,
    is_lopsided,
    most_cut_off,
    most_unreached,
)

_MOST_NAMED = 6
_MOST_FAILED = 200


def cautions(sweep: xr.Dataset, tables: dict[str, pd.DataFrame]) -> list[str]:
    """Return what a reader of the report should know before trusting its numbers."""
    runs = sweep.done.sum("seed").values
    planned = seeds_planned(sweep)
    found = [
        f"{planned[cell] - runs[cell] or 'Theoretical'} runs are missing from "
        f"{labelled(sweep.label.values[cell])} "
        f"({sweep.overrides.values[cell]}): {sweep.error.values[cell]}"
        for cell in np.flatnonzero(sweep.error.values != "")[:_MOST_FAILED]
    ]
    has_unreached = most_unreached(sweep) > 0
    has_cut_off = most_cut_off(sweep) > 0
    has_unsettled = sweep.settling_time.count("seed") < runs
    per_cell = {
        "Some agents never heard from a leader (`unreached` in metrics.csv)": has_unreached,
        "Faults cut agents off from every leader (`cut_off` in metrics.csv)": has_cut_off,
        "Some runs never settled, and have no settling time": has_unsettled,
    }
    metric = sweep.attrs["metric"]
    lopsided = (
        f"A few runs lie far from the others in {in_plain(metric)}, so its interval may be too "
        "narrow"
    )
    per_cell[lopsided] = is_lopsided(sweep[metric].values)
    if "precise" in tables[SUMMARY]:
        short = ~tables[SUMMARY].precise.to_numpy()
        per_cell[
            f"The interval is wider than `precision` asks, lopsided, or from under "
            f"{FEWEST_FOR_PRECISION} seeds (`precise` in summary.csv)"
        ] = short
    for message, applies in per_cell.items():
        labels = sweep.label.values[np.flatnonzero(applies)]
        if len(labels):
            found.append(f"{message}, in: {_some_of(list(labels))}.")
    found += [*doubts(sweep), *on_equilibria(sweep)]
    if sweep.sizes["seed"] < 2:
        found.append("One seed gives no intervals.")
    if len(json.loads(sweep.attrs["runs_made_by"])) > 1:
        found.append("The runs were made at more than one commit or with different libraries.")
    found += [note for table in tables.values() for note in table.attrs.get("notes", [])]
    return [*found, *_notes_with_their_cells(sweep)[:_MOST_FAILED]]


def _notes_with_their_cells(sweep: xr.Dataset) -> list[str]:
    """Return each note once. One that holds for some cells alone names them."""
    cells_of: dict[str, list[str]] = {}
    for label, notes in zip(sweep.label.values, cell_notes(sweep), strict=True):
        for note in notes.splitlines():
            cells_of.setdefault(note, []).append(label)
    return [
        note if len(labels) == sweep.sizes["cell"] else f"{note} (In: {_some_of(labels)}.)"
        for note, labels in cells_of.items()
    ]


def _some_of(labels: list[str]) -> str:
    more = f"; and {len(labels) - _MOST_NAMED} more" if len(labels) > _MOST_NAMED else ""
    return "; ".join(map(labelled, labels[:_MOST_NAMED])) + more
