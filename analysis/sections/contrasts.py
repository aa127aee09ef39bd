"""Whether each value of a key beats a baseline value."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import ClassVar

import pandas as pd

from analysis.figures.contrasts import forest
from analysis.figures.style import Drawing
from analysis.labels import better, in_plain, labelled
from analysis.sections.base import Results, Section, Tables
from analysis.sections.wording import MOST_NAMED, counted, listed
from analysis.store.dataset import swept_keys
from analysis.tables.comparability import cost_misleads_between
from analysis.tables.contrasts import (
    LEVEL,
    LOSS,
    TIE,
    UNTESTED,
    WIN,
    contrast,
    pairs_of_cells,
    setting_keys,
)
from analysis.tables.key_values import NULL, in_words

CONTRASTS = "contrasts.csv"


class Contrasts(Section):
    """The differences from each baseline, in the metric that ranks the cells."""

    title = "Contrasts"
    about = (
        "Each cell less the baseline in the same setting. The p-values of one baseline are "
        f"adjusted together by Holm's method, and a win or a loss has p below {LEVEL:g}. A tie "
        "is a difference that these seeds cannot show. The intervals are not adjusted."
    )
    files: ClassVar = {CONTRASTS: "each difference from the baseline, with its interval and p"}
    is_always_said = True

    def applies(self, results: Results) -> bool:
        return "baseline" in results.sweep.attrs

    def leads(self, results: Results) -> bool:
        return True

    def tables(self, results: Results) -> Tables:
        sweep = results.sweep
        tables = []
        for key, value in json.loads(sweep.attrs["baseline"]).items():
            with suppress(ValueError):  # A selection from the sweep may lack the baseline.
                shown = value if isinstance(value, str) else json.dumps(value)
                table = contrast(sweep, key, value, None)
                tables.append(table.assign(metric=sweep.attrs["metric"], baseline=f"{key}={shown}"))
        return {CONTRASTS: pd.concat(tables, ignore_index=True)} if tables else {}

    def shown(self, results: Results) -> list[pd.DataFrame]:
        return [table.drop(columns="metric") for _, table in _by_baseline(results)]

    def figures(self, results: Results) -> Iterator[Drawing]:
        about = results.sweep.attrs
        for number, (baseline, table) in enumerate(_by_baseline(results), start=1):
            name = "contrasts" if number == 1 else f"contrasts_{number}"
            named = _with_words(results, baseline, table)
            yield forest(name, named, baseline, about["metric"], about["goal"])

    def sentences(self, results: Results) -> Iterator[str]:
        about = results.sweep.attrs
        for baseline, table in _by_baseline(results):
            rivals = _with_words(results, baseline, table).groupby("rival", sort=False)
            if len(rivals) > MOST_NAMED:
                scores = [f"the {len(rivals):,} other values have {_score(table)}"]
            else:
                scores = [f"{labelled(str(rival))} has {_score(own)}" for rival, own in rivals]
            sentence = (
                f"Against {labelled(baseline)} in {in_plain(about['metric'])} "
                f"({better(about['goal'])}), {'; '.join(scores)}."
            )
            if about["metric"] == "cost":
                pairs = _pairs(results, baseline)
                if cost_misleads_between(results.sweep, pairs.cell, pairs.baseline_cell):
                    sentence += " But their equilibria differ, which only metric=level would show."
            yield sentence


def _by_baseline(results: Results) -> list[tuple[str, pd.DataFrame]]:
    groups = results.tables[CONTRASTS].groupby("baseline", sort=False)
    return [(str(baseline), table) for baseline, table in groups]


def _pairs(results: Results, baseline: str) -> pd.DataFrame:
    """Return the two cells behind each row of this baseline's table."""
    key = baseline.partition("=")[0]
    return pairs_of_cells(results.sweep, key, json.loads(results.sweep.attrs["baseline"])[key])


def _with_words(results: Results, baseline: str, table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with each row's `rival` and `setting` in words."""
    key = baseline.partition("=")[0]
    others = setting_keys(results.sweep, key)
    varying = [one for one in swept_keys(results.sweep) if table[one].nunique(dropna=False) > 1]
    rivals = [words or f"{key}={NULL}" for words in in_words(table, [key])]
    # A setting is null if the label of either of its two cells says so.
    pairs = _pairs(results, baseline)
    labels = results.sweep.label.values
    labelled_table = table.assign(label=labels[pairs.cell] + ", " + labels[pairs.baseline_cell])
    settings = in_words(labelled_table, [one for one in others if one in varying])
    return table.assign(rival=rivals, setting=settings)


def _score(table: pd.DataFrame) -> str:
    """Return the counts of the outcomes, such as "3 wins, 1 loss and 0 ties"."""
    wins, losses, ties, untested = (
        int((table.outcome == outcome).sum()) for outcome in (WIN, LOSS, TIE, UNTESTED)
    )
    counts = [
        counted(wins, "win"),
        "1 loss" if losses == 1 else f"{losses:,} losses",
        counted(ties, "tie"),
    ]
    if untested:
        counts.append(f"{counted(untested, 'setting')} with too few values to judge")
    return listed(counts)
