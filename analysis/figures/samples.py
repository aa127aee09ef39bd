"""A sweep whose keys were sampled: a metric against each, and where runs settle."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from analysis.figures.style import (
    COLOURS,
    Drawing,
    facets,
    literal,
    metric_name,
    set_scale,
    shared_legend,
    spans_decades,
)
from analysis.labels import in_plain

MOST_POINTS = 20_000
MOST_KEYS = 12


def of_samples(summary: pd.DataFrame, logarithmic: dict[str, bool]) -> Iterator[Drawing]:
    """Draw the figures of a sweep whose cells were sampled."""
    table = summary[summary.runs > 0].head(MOST_POINTS)
    scales = {key: log for key, log in logarithmic.items() if table[key].notna().any()}
    if not scales:
        return
    which = f" The first {MOST_POINTS:,} cells." if len(summary) > MOST_POINTS else ""
    look = {"s": np.clip(8000 / len(table), 1.5, 14), "linewidths": 0, "rasterized": True}
    yield _scatter(table, dict(list(scales.items())[:MOST_KEYS]), look, which)
    yield _settling_map(table, scales, look, which)


def _scatter(table: pd.DataFrame, scales: dict[str, bool], look: Any, which: str) -> Drawing:
    metric = table.ranked_by.iloc[0]
    figure, axes = facets(len(scales), 1.9, sharey=True)
    outcomes = {"every run settles": table.unsettled == 0, "some never do": table.unsettled > 0}
    for ax, (key, is_log) in zip(axes, scales.items(), strict=True):
        for (label, chosen), colour in zip(outcomes.items(), COLOURS, strict=False):
            cells = table[chosen]
            ax.scatter(cells[key], cells[f"{metric}_mean"], color=colour, label=label, **look)
        ax.set_xlabel(literal(key))
        set_scale(ax, "x", is_log)
        set_scale(ax, "y", spans_decades(table[f"{metric}_mean"]))
    figure.supylabel(metric_name(metric), fontsize=8)
    shared_legend(figure, *axes)
    key = f"A point is a cell's mean over its seeds.{which}"
    return Drawing("scatter", figure, f"The {in_plain(metric)} against each key.", key)


def _settling_map(table: pd.DataFrame, scales: dict[str, bool], look: Any, which: str) -> Drawing:
    share = table.settled / table.runs

    def telling(key: str) -> float:
        return share.groupby(table[key].rank(pct=True).mul(8).round()).transform("mean").var()

    across, *others = sorted(scales, key=lambda key: -telling(key))
    figure, (ax,) = facets(1, 2.3)
    heights = table[others[0]] if others else share
    dots = ax.scatter(table[across], heights, c=share, cmap="cividis", vmin=0, vmax=1, **look)
    ax.set_xlabel(literal(across))
    set_scale(ax, "x", scales[across])
    ax.set_ylabel(literal(others[0]) if others else "share that settles")
    set_scale(ax, "y", bool(others and scales[others[0]]))
    figure.colorbar(dots, ax=ax, label="share of the runs that settle")
    key = "Of the sampled keys, these two tell most about settling." if len(others) > 1 else ""
    key += which
    return Drawing("settling_map", figure, "Where runs settle.", key.strip())
