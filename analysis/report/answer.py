"""What a sweep found, in a few sentences."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr

from analysis.store import layout
from analysis.store.dataset import design_of
from analysis.tables.effects import REST, SEED
from analysis.tables.metrics import FEWEST_FOR_PRECISION, Interval, column_interval, sign_of

Tables = dict[str, pd.DataFrame]
_MOST_NAMED, _LONG_LABEL = 4, 70
_WORTH_NAMING = 0.02


def opening_of(sweep: xr.Dataset) -> dict[str, Any]:
    """What the experiment asks the report to start with."""
    unasked: dict[str, Any] = {"question": None, "draw_first": [], "lead_figure": []}
    return unasked | json.loads(sweep.attrs.get("opening", "{}"))


def answer(sweep: xr.Dataset, tables: Tables) -> dict[str, Any]:
    """The question and its `answer`, the `trouble` that runs met, and what the index lists."""
    ranking, opening = tables[layout.SUMMARY].sort_values("rank", kind="stable"), opening_of(sweep)
    best = _best(ranking[ranking["rank"].notna()], len(ranking))
    causes = [
        *_by_indices(tables, sweep.attrs["metric"]),
        *_by_shares(tables, sweep.attrs["metric"]),
    ]
    asks_why = layout.SENSITIVITY in tables or "effects" in opening["lead_figure"]
    sentences = list(_verdicts(tables)) or (causes + best if asks_why else best + causes)
    return {
        "question": opening["question"] or "",
        "answer": sentences + list(_precision(ranking, design_of(sweep).precision)),
        "trouble": _trouble(ranking),
        "cells": len(ranking),
        **{name: int(ranking[name].sum()) for name in ("runs", "unsettled", "failed")},
    }


def _verdicts(tables: Tables) -> Iterator[str]:
    """From the tables that answer a question of their own, for which no cell is best."""
    if (claims := tables.get(layout.CLAIMS)) is not None:
        claims = claims.drop_duplicates("claim")
        if len(claims) > 1:
            yield f"{(claims.verdict == 'holds').sum()} of the paper's {len(claims)} claims hold."
        yield from (f"{row.statement[:-1]}: {row.verdict}." for row in claims.itertuples())
    if len(values := tables.get(layout.LITERATURE, ())):
        agreeing = (tables[layout.LITERATURE].verdict == "agrees").sum()
        yield f"{agreeing} of {len(values)} published or exact values agree with ours."
    if (fit := tables.get(layout.CRITICAL_FIT)) is not None:
        for row in fit[
            (fit.left_out == "each in turn") & (fit.predictor == "mean_lag")
        ].itertuples():
            yield (
                f"The critical rate is about {row.coefficient:.2g} · (mean lag)^{row.exponent:.2f}."
            )
    if (tolerated := tables.get(layout.TOLERATED)) is not None:
        for faults, rows in tolerated.dropna(subset="tolerated").groupby("faults"):
            row = rows.loc[rows.tolerated.idxmax()]
            set_up = ", ".join(filter(None, [row.estimator, row.setting])) or "the set-up"
            yield (
                f"The largest share of {faults} at which runs settle is {row.tolerated:.1%}, "
                f"with {set_up}."
            )


def _by_shares(tables: Tables, metric: str) -> Iterator[str]:
    if (table := tables.get(layout.EFFECTS)) is None or metric not in table.metric.values:
        return
    if len(shares := table[table.metric == metric].set_index("key").share) <= 3:
        return  # One axis has no rival.
    named = shares.drop([REST, SEED]).nlargest(_MOST_NAMED)
    parts = [
        f"{share:.0%} to {key.replace(':', ' and ') + ' together' * (':' in key)}"
        for key, share in named.items()
        if share >= _WORTH_NAMING or key == named.index[0]
    ]
    parts[0] = parts[0].replace(" to ", " is due to ", 1)
    yield (
        f"Of the variance in {_words(metric)}, {', '.join(parts)}, and {shares[SEED]:.0%} "
        f"to the seeds."
    )


def _by_indices(tables: Tables, objective: str) -> Iterator[str]:
    if (table := tables.get(layout.SENSITIVITY)) is None or table.empty:
        return
    table, noise = (
        one.assign(where=one.get("where", "")) for one in (table, tables[layout.SENSITIVITY_NOISE])
    )
    for trust in noise[noise.metric.isin([objective, "settled"])].head(_MOST_NAMED).itertuples():
        rows = table[(table.metric == trust.metric) & (table["where"] == trust.where)]
        rows = rows.dropna(subset="total").nlargest(3, "total")
        what = (
            "Whether a run settles" if trust.metric == "settled" else f"The {_words(trust.metric)}"
        )
        what += f", with {trust.where}," * bool(trust.where)
        if rows.empty:
            yield f"{what} has no indices: it does not vary, or too many runs lack it."
            continue
        keys = ", ".join(f"{row.key} ({row.total:.2f})" for row in rows.itertuples())
        seeds = f"Seed noise is {trust.seed_share:.0%} of a run's variance"
        seeds = seeds if pd.notna(trust.seed_share) else "One seed cannot show the seed noise"
        lost = f", and {trust.left_out} samples with missing runs are left out" * bool(
            trust.left_out
        )
        yield f"{what} depends most, by total index, on {keys}. {seeds}{lost}."


def _precision(ranking: pd.DataFrame, precision: float | None) -> Iterator[str]:
    if not precision:
        return
    within = f"within {100 * precision:g}% of the mean"
    if len(short := ranking[~ranking.precise]):
        few = f" to at least {FEWEST_FOR_PRECISION}" * int(short.runs.min() < FEWEST_FOR_PRECISION)
        yield (
            f"The interval is not surely {within} in {len(short):,} of {len(ranking):,} cells: "
            f"{_named(short)}. Raise max_seeds{few}."
        )
    else:
        yield (
            f"Every interval is {within}, after {ranking.runs.min()} to {ranking.runs.max()} seeds."
        )


def _named(cells: pd.DataFrame) -> str:
    most = 1 if len(cells.label.iloc[0]) > _LONG_LABEL else _MOST_NAMED
    return ", ".join(f"“{label}”" for label in cells.label[:most]) + " and others" * (
        len(cells) > most
    )


def _words(metric: str) -> str:
    return metric.replace("_", " ")


def _best(ranked: pd.DataFrame, cells: int) -> list[str]:
    if not len(ranked):
        return ["No cell has a value to be ranked by."]
    best, objective = ranked.iloc[0], ranked.ranked_by.iloc[0]
    value = f"a {_words(objective)} of {column_interval(best, objective):.4g}"
    if shares := [
        f"{best[n]:.1%} {n.removeprefix('share of ')}"
        for n in best.index
        if n.startswith("share of ")
    ]:
        value += f" and {', '.join(shares)}"
    if cells == 1:
        return [f"The one cell has {value}."]
    sentences = [f"The best cell is “{best.label}”, with {value}."]
    if len(ranked) > 1:
        gap = column_interval(second := ranked.iloc[1], "above_best")
        if sign_of(best.get("goal")) < 0:
            gap = Interval(-gap.mean, -gap.high, -gap.low)
        verdict = ", which these seeds cannot tell from 0" * (not gap.low > 0)
        sentences.append(f"It beats the next, “{second.label}”, by {gap:.3g}{verdict}.")
    return sentences


def _trouble(ranking: pd.DataFrame) -> list[str]:
    sentences = []
    for column, what in ("unsettled", "never settled"), ("failed", "failed"):
        cells = ranking[ranking[column] > 0].sort_values(column, ascending=False, kind="stable")
        if len(cells):
            where = f" in {len(cells):,} of {len(ranking):,} cells: {_named(cells)}"
            count = int(cells[column].sum())
            sentences.append(
                f"{count:,} run{'s' * (count > 1)} {what}{where * (len(ranking) > 1)}."
            )
    return sentences or ["Every run settled."]
