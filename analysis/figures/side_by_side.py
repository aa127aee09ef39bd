"""Cases named "setting | contender", with a row for each setting and a mark for each contender.

With a further part in front, as in "topic | setting | contender", each topic gets a figure.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.figures.style import (
    COLOURS,
    MARKERS,
    PAGE,
    Drawing,
    literal,
    metric_name,
    panels,
    set_scale,
    spans_decades,
)
from analysis.labels import in_plain
from analysis.tables.metrics import column_interval

_DIVIDER = " | "
_MOST_TOPICS = 8
_MOST_ROWS = 40
_ROW_FILLED = 0.6


def side_by_side(summary: pd.DataFrame) -> Iterator[Drawing]:
    """Draw the cases side by side, if every case has such a name and they are few enough."""
    cases = summary["case"].astype(str)
    if not (cases.str.count(re.escape(_DIVIDER)) == 2).all():
        yield from filter(None, [_of_cases(summary, cases)])
        return
    parts = cases.str.partition(_DIVIDER)
    for number, topic in enumerate(parts[0].unique()[:_MOST_TOPICS], start=1):
        own = parts[0] == topic
        drawing = _of_cases(summary[own], parts[2][own])
        if drawing:
            drawing.figure.axes[0].set_title(literal(topic, 80, 1))
            yield drawing._replace(name=f"side_by_side_{number}")


def _of_cases(summary: pd.DataFrame, cases: pd.Series) -> Drawing | None:
    names = cases.str.partition(_DIVIDER)
    settings, contenders = (list(names[column].unique()) for column in (0, 2))
    if not names[1].all() or len(settings) > _MOST_ROWS or len(contenders) > len(MARKERS):
        return None
    objective = summary.ranked_by.iloc[0]
    figure, ((ax,),) = panels(1, 1, PAGE, 1.1 + 0.36 * len(settings))
    offsets = _ROW_FILLED * ((np.arange(len(contenders)) + 0.5) / len(contenders) - 0.5)
    handles = []
    for contender, offset, colour, marker in zip(
        contenders, offsets, COLOURS, MARKERS, strict=False
    ):
        cells = summary[names[2] == contender]
        mean, low, high = column_interval(cells, objective)
        rows = names[0][cells.index].map(settings.index) + offset
        faces = ["white" if unsettled else colour for unsettled in cells.unsettled]
        ax.hlines(rows, low, high, color=colour)
        ax.scatter(
            mean, rows, 16, faces, marker=marker, edgecolors=colour, linewidths=0.8, zorder=3
        )
        handles += ax.plot([], [], marker, color=colour)
    for row in range(1, len(settings), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)
    ax.set_yticks(range(len(settings)), [literal(name, 30, lines=2) for name in settings])
    ax.set(xlabel=metric_name(objective), ylim=(len(settings) - 0.5, -0.5))
    means = column_interval(summary, objective).mean
    if spans_decades(means):
        set_scale(ax, "x", True)
        ax.set_xlim(means.min() / 1.3, means.max() * 1.3)
    labels = [literal(name, 24, lines=1) for name in contenders]
    figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 4))
    key = "Means with 95% intervals. Hollow markers are cells in which some runs never settle."
    return Drawing("side_by_side", figure, f"Mean {in_plain(objective)}, side by side.", key)
