"""Compare the cells of any sweep: a ranking, curves along numeric axes, and heat maps."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize

from analysis.figures.style import (
    COLOURS,
    MARKERS,
    PAGE,
    Drawing,
    facets,
    literal,
    metric_name,
    panels,
    set_scale,
    shared_legend,
    spaced_evenly,
    spans_decades,
)
from analysis.labels import in_plain, labelled
from analysis.tables.key_values import NULL, in_words, levels_of, ordered_levels
from analysis.tables.metrics import column_interval

MOST_RANKED = 24
MOST_LINES = 8
MOST_FACETS = 12
MOST_ANNOTATED = 64
_MOST_MARKERS = 25
_MOST_MARKED_ROWS = 30
_HOLLOW = "Hollow markers are cells in which some runs never settle."


def ranking(summary: pd.DataFrame) -> Drawing:
    """Draw the cells in the order of their rank, with 95% intervals."""
    table = summary.sort_values("rank", kind="stable").head(MOST_RANKED)
    objective = table.ranked_by.iloc[0]
    figure, ((left, right),) = panels(1, 2, PAGE, 0.75 + 0.19 * len(table), sharey=True)
    places = np.arange(len(table))
    for ax, name in (left, objective), (right, "above_best"):
        mean, low, high = column_interval(table, name)
        ax.hlines(places, low, high, color=COLOURS[0])
        ax.scatter(mean, places, s=14, zorder=3, **_faces(table, COLOURS[0]))
        ax.grid(axis="y", color="0.93")
    right.axvline(0, color="0.5", linewidth=0.6)
    labels = [
        literal(row.label, 56, lines=1) + (f" ({row.failed} missing)" if row.failed else "")
        for row in table.itertuples()
    ]
    left.set_yticks(places, labels)
    left.set(xlabel=metric_name(objective), ylim=(len(table) - 0.5, -0.5))
    right.set_xlabel("above the best, paired by seed")
    which = f"The best {MOST_RANKED} of {len(summary)}" if len(summary) > MOST_RANKED else "All"
    return Drawing(
        "ranking", figure, "The ranking.", f"{which} cells, with 95% intervals. {_HOLLOW}"
    )


def curves(summary: pd.DataFrame, axes: list[str], with_level: bool) -> Iterator[Drawing]:
    """Draw the metrics along each numeric axis, with a line for each setting of the others."""
    numeric = [axis for axis in axes if summary[axis].dtype.kind in "if"]
    usual = ["level", "cost", "peak"] if with_level else ["cost", "peak", "tail_amplitude"]
    metrics = dict.fromkeys([summary.ranked_by.iloc[0], *usual])
    shares = [name for name in summary if name.startswith("share of ")]
    if shares:
        metrics = dict.fromkeys([summary.ranked_by.iloc[0], *shares])
    for axis in numeric:
        is_null = levels_of(summary, axis) == NULL
        table = summary[(summary[axis].notna() | is_null) & (summary.runs > 0)]
        lines = _groups(table, [other for other in axes if other != axis])
        lines = [(name, line) for name, line in lines if line[axis].nunique() > 1]
        if not lines:
            continue
        lines, which = _thin(lines, MOST_LINES, "lines")
        legend_rows = math.ceil(len(lines) / 2)
        figure, grid = panels(1, 3, PAGE, 2.3 + 0.14 * legend_rows, sharex=True)
        for ax, metric in zip(grid[0], metrics, strict=False):
            for index, (name, line) in enumerate(lines):
                _curve(ax, line.dropna(subset=axis).sort_values(axis), axis, metric, index, name)
                for mean in column_interval(line[line[axis].isna()], metric).mean.dropna():
                    ax.axhline(mean, color=COLOURS[index], linestyle="--")
            ax.set(xlabel=literal(axis), ylabel=metric_name(metric))
            set_scale(ax, "x", spans_decades(table[axis]))
            set_scale(ax, "y", spans_decades(column_interval(table, metric).mean))
        if len(lines) > 1:
            shared_legend(figure, grid[0, 0], columns=2)
        stem = "".join(letter if letter.isalnum() else "_" for letter in axis)
        key = f"Means with 95% intervals.{which} {_HOLLOW}"
        if max(len(line) for _, line in lines) > _MOST_MARKERS:
            key += " So are the dotted stretches of dense lines."
        if is_null.any():
            key += f" A dashed line is the mean at {literal(f'{axis}={NULL}', 60, 1)}."
        yield Drawing(f"metrics_by_{stem}", figure, f"Metrics against {labelled(axis)}.", key)


def heat_maps(summary: pd.DataFrame, axes: list[str]) -> Drawing:
    """Draw the heat maps. The two longest axes span each map, and the others make the facets."""
    import seaborn as sns

    down, across, *rest = sorted(axes, key=lambda axis: -summary[axis].nunique())
    objective = summary.ranked_by.iloc[0]
    value = f"{objective}_mean"
    maps, which = _thin(_groups(summary, rest), MOST_FACETS, "maps")
    finite = summary[value][np.isfinite(summary[value])]
    norm = (LogNorm if spans_decades(finite) else Normalize)(finite.min(), finite.max())
    rows, columns = (ordered_levels(summary, axis) for axis in (down, across))
    height = min(1.0 + 0.28 * len(rows), 3.0)
    figure, grid = facets(len(maps), height, sharex=True, sharey=True)
    annotated = len(rows) * len(columns) <= MOST_ANNOTATED and len(columns) <= 6
    marked = len(rows) <= _MOST_MARKED_ROWS
    for ax, (name, table) in zip(grid, maps, strict=True):
        values = np.full((len(rows), len(columns)), np.nan)
        places = levels_of(table, down).map(rows.index), levels_of(table, across).map(columns.index)
        for cell, row, column, mean in zip(table.itertuples(), *places, table[value], strict=True):
            values[row, column] = mean
            has_value = np.isfinite(mean)
            text = f"{mean:.3g}" if annotated and has_value else ""
            if cell.unsettled:
                text += "*"
            if cell.failed:
                text += "†"
            if text and marked:
                look = {"c": "white" if has_value and norm(mean) < 0.55 else "black", "size": 7}
                ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", **look)
        ax.pcolormesh(values, norm=norm, cmap="cividis")
        _label_levels(ax.xaxis, columns, rotation=40, ha="right", rotation_mode="anchor")
        _label_levels(ax.yaxis, rows)
        ax.set_title(literal(name, 30), fontsize=7)
        ax.set_ylim(len(rows), 0)
        sns.despine(ax=ax, left=True, bottom=True)
    figure.supxlabel(literal(across), fontsize=8)
    figure.supylabel(literal(down), fontsize=8)
    figure.colorbar(
        ScalarMappable(norm, "cividis"), ax=grid, label=metric_name(objective), aspect=30
    )
    meanings = {"unsettled": "* Some runs never settle.", "failed": "† Some runs are missing."}
    marks = " ".join(text for name, text in meanings.items() if summary[name].any())
    if not marked:
        unsettled, failed = (int((summary[name] > 0).sum()) for name in ("unsettled", "failed"))
        marks = f"Of {len(summary)} cells, {unsettled} have unsettled runs and {failed} lack some."
    return Drawing("heat_maps", figure, f"Mean {in_plain(objective)}.", f"{which} {marks}".strip())


def _curve(ax: Any, line: pd.DataFrame, axis: str, metric: str, index: int, name: str) -> None:
    mean, low, high = column_interval(line, metric)
    colour = COLOURS[index]
    marker = MARKERS[index]
    # Matplotlib leaves a label that starts with an underscore out of the legend.
    label = "\u200b" + literal(name, 60, lines=1)
    if len(line) > _MOST_MARKERS:
        ax.fill_between(line[axis], low, high, color=colour, alpha=0.12, linewidth=0)
        ax.plot(line[axis], mean, ":", color=colour)
        ax.plot(line[axis], mean.where(line.unsettled == 0), color=colour, label=label)
        return
    ax.vlines(line[axis], low, high, color=colour)
    ax.plot(line[axis], mean, color=colour, marker=marker, label=label)
    ax.scatter(line[axis], mean, s=14, marker=marker, zorder=3, **_faces(line, colour))


def _faces(table: pd.DataFrame, colour: Any) -> dict[str, Any]:
    faces = ["white" if unsettled else colour for unsettled in table.unsettled]
    return {"facecolors": faces, "edgecolors": [colour], "linewidths": 0.8}


def _groups(table: pd.DataFrame, keys: list[str]) -> list[tuple[str, pd.DataFrame]]:
    if not keys:
        return [("", table)]
    return [
        (in_words(group.head(1), keys)[0], group)
        for _, group in table.groupby(keys, dropna=False, sort=False)
    ]


def _thin(items: list[Any], most: int, what: str) -> tuple[list[Any], str]:
    if len(items) <= most:
        return items, ""
    return spaced_evenly(items, most), f" {most} of {len(items)} {what}, spaced evenly."


def _label_levels(axis: Any, levels: list[str], **style: Any) -> None:
    shown = range(0, len(levels), math.ceil(len(levels) / 12))
    axis.set_ticks([i + 0.5 for i in shown], [literal(levels[i], 24, 2) for i in shown], **style)
