"""A forest plot of the differences from a baseline."""

import numpy as np
import pandas as pd

from analysis.figures.style import (
    COLOURS,
    COLUMN,
    MARKERS,
    PAGE,
    Drawing,
    literal,
    panels,
    spaced_evenly,
)
from analysis.labels import better, in_plain, labelled
from analysis.tables.contrasts import LOSS, WIN

_MOST_ROWS = 40
_MOST_MARKED = 5
"""With more rivals than this, each has rows of its own, and not a marker."""
_SHORT_LABEL = 22
_ROW_FILLED = 0.6


def forest(name: str, table: pd.DataFrame, baseline: str, metric: str, goal: str) -> Drawing:
    """Draw a row for each `setting`, with a mark for each `rival`."""
    if table.rival.nunique() > _MOST_MARKED or not table.setting.any():
        both = (table.rival + ", " + table.setting).str.removesuffix(", ")
        table = table.assign(setting=both, rival="")
    rivals = list(table.rival.unique())
    every_setting = list(table.setting.unique())
    settings = spaced_evenly(every_setting, _MOST_ROWS // len(rivals))
    table = table[table.setting.isin(settings)]

    is_narrow = max(map(len, settings)) <= _SHORT_LABEL
    row_height = 0.1 + 0.09 * len(rivals)
    height = 1.0 + row_height * len(settings)
    figure, ((ax,),) = panels(1, 1, COLUMN if is_narrow else PAGE, height)
    offsets = _ROW_FILLED * ((np.arange(len(rivals)) + 0.5) / len(rivals) - 0.5)
    handles = []
    for rival, offset, colour, marker in zip(rivals, offsets, COLOURS, MARKERS, strict=False):
        own = table[table.rival == rival]
        rows = own.setting.map(settings.index) + offset
        faces = [colour if outcome in (WIN, LOSS) else "white" for outcome in own.outcome]
        ax.hlines(rows, own.low, own.high, color=colour)
        look = {"marker": marker, "edgecolors": colour, "linewidths": 0.8, "zorder": 3}
        ax.scatter(own.difference, rows, 16, faces, **look)
        handles += ax.plot([], [], marker, color=colour)
    for row in range(1, len(settings), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)
    ax.axvline(0, color="0.4", linewidth=0.6)
    ax.set_yticks(range(len(settings)), [literal(one, 60, lines=1) for one in settings])
    ax.set_ylim(len(settings) - 0.5, -0.5)
    ax.set_xlabel(f"difference in {literal(metric.replace('_', ' '), 30, 1)}")
    if rivals != [""]:
        labels = [literal(rival, 30, lines=1) for rival in rivals]
        figure.legend(handles, labels, loc="outside upper center", ncols=2 if is_narrow else 5)

    key = (
        f"Each less the baseline, with its 95% interval; {better(goal)}. Filled markers are wins "
        "and losses after Holm's adjustment."
    )
    if len(settings) < len(every_setting):
        key += f" {len(settings)} of {len(every_setting):,} rows, spaced evenly."
    ax.set_title(f"against {literal(baseline, 40, 1)}")
    return Drawing(name, figure, f"The {in_plain(metric)} against {labelled(baseline)}.", key)
