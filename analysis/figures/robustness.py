"""Designed networks, the front of messages against cost, and cost against faults."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm

from analysis.figures.snapshots import draw_graph
from analysis.figures.style import (
    COLOURS,
    COLUMN,
    MARKERS,
    PAGE,
    Drawing,
    literal,
    metric_name,
    panels,
    set_scale,
    shared_legend,
    spaced_evenly,
)
from analysis.labels import in_plain
from analysis.tables.critical_fit import without_rate

MOST_DESIGNS = 3
MOST_ROWS = 4
MOST_COLUMNS = 4
_STRUCK = {
    "liars": "the followers who lie",
    "blinded": "the leaders who are blinded",
    "stubborn": "the agents who are stubborn",
    "crashed": "the agents who crash",
}
_HOLLOW = "Hollow markers have runs that never settle."


def designs(sweep: xr.Dataset) -> Iterator[Drawing]:
    """Draw up to three networks, before and after wiring."""
    numbers = sweep.design_of.values.tolist()
    shown = spaced_evenly(sorted(set(numbers) - {-1}), MOST_DESIGNS)
    if not shown:
        return
    figure, grid = panels(2, len(shown), min(1.2 + 2.2 * len(shown), PAGE), 4.8)
    lags = np.r_[sweep.design_lags_before.values[shown], sweep.design_lags.values[shown]]
    scale = LogNorm(1, np.max(lags, where=np.isfinite(lags), initial=2))
    for axes, number in zip(grid.T, shown, strict=True):
        one = sweep.isel(design=number)
        agents = int(one.design_lags.count())
        label = sweep.label.values[numbers.index(number)]
        places = one.design_places.values[:agents]
        leads = one.design_is_leader.values[:agents]
        stages = ("as drawn", "lags_before", "links_before"), ("as wired", "lags", "links_after")
        for ax, (title, lag_name, link_name) in zip(axes, stages, strict=True):
            own = one[f"design_{lag_name}"].values[:agents]
            colours = {"c": own.clip(1, scale.vmax), "norm": scale, "cmap": "viridis"}
            points = draw_graph(ax, places, _pairs(one[f"design_{link_name}"]), leads, **colours)
            heading = f"{literal(without_rate(label), 36)}\n" if ax is axes[0] else ""
            ax.set_title(
                f"{heading}{title}: mean lag {own.sum() / max((~leads).sum(), 1):.3g}", fontsize=7
            )
        axes[1].add_collection(
            LineCollection(
                places[_pairs(one.design_links_added)], colors=COLOURS[3], lw=0.5, zorder=4
            )
        )
    figure.colorbar(points, ax=grid, label="lag (ticks)", aspect=35)
    key = (
        "The first seed. Leaders have a black rim, and added links are red. Up to 5,000 "
        "links are drawn."
    )
    yield Drawing("networks", figure, "Networks before and after their wiring.", key)


def _pairs(links: xr.DataArray) -> np.ndarray:
    return links.values[links.values[:, 0] >= 0]


def front(table: pd.DataFrame) -> Drawing:
    """Draw the messages sent against the cost."""
    wirings = list(dict.fromkeys(table.wiring))[: len(COLOURS)]
    figure, facets, some = _facets(table, "graph", "setting", "cost")
    for ax, own in facets:
        best = own[own.on_front].sort_values("messages")
        best = best[best.cost == best.cost.cummin()]
        # It runs on to the most messages, so that a front of one wiring shows too.
        steps = [*best.messages, own.messages.max()], [*best.cost, best.cost.min()]
        ax.step(*steps, where="post", color="0.6", zorder=1)
        for row in own[own.wiring.isin(wirings)].itertuples():
            _mark(
                ax,
                row.messages,
                row.cost,
                wirings.index(row.wiring),
                row.wiring,
                row.settled < row.runs,
            )
    for ax, _ in facets:
        set_scale(ax, "x", table.messages.max() > 3 * table.messages.min() > 0)
        set_scale(ax, "y", table.cost.max() > 3 * table.cost.min() > 0)
    figure.supxlabel("messages for each agent and tick", fontsize=8)
    shared_legend(figure, *(ax for ax, _ in facets), columns=4 if figure.get_figwidth() > 5 else 2)
    key = (
        f"Each at its best clock. The line is the least cost for at most so many messages. "
        f"{_HOLLOW}{some}"
    )
    return Drawing("front", figure, "Messages against cost.", key)


def against_faults(shares: pd.DataFrame, metric: str) -> Drawing:
    """Draw a metric against the share of agents whom faults strike."""
    shares = shares.assign(value=shares[f"{metric}_mean"])
    names = list(dict.fromkeys(shares.estimator))[: len(COLOURS)]
    figure, facets, some = _facets(shares, "setting", "faults", metric)
    for ax, own in facets:
        for number, name in enumerate(names):
            line = own[own.estimator == name]
            ax.plot(line.share, line.value, color=COLOURS[number])
            for row in line.itertuples():
                _mark(ax, row.share, row.value, number, name, row.unsettled > 0)
        least = own.share[own.share > 0].min()
        if least < own.share.max() / 20:
            ax.set_xscale("symlog", linthresh=least, linscale=0.4)
    for ax, _ in facets:
        set_scale(ax, "y", shares.value.max() > 3 * shares.value.min() > 0)
    struck = (_STRUCK.get(one, "the faults") for one in shares.faults.unique())
    figure.supxlabel("share of " + ", or of ".join(struck), fontsize=8)
    if len(names) > 1:
        shared_legend(
            figure, *(ax for ax, _ in facets), columns=3 if figure.get_figwidth() > 5 else 1
        )
    caption = f"The {in_plain(metric)} against the share of faults."
    return Drawing("faults", figure, caption, _HOLLOW + some)


def _facets(
    table: pd.DataFrame, down: str, across: str, metric: str
) -> tuple[Any, list[tuple[Any, pd.DataFrame]], str]:
    rows, columns = (list(dict.fromkeys(table[key])) for key in (down, across))
    is_cut = len(rows) > MOST_ROWS or len(columns) > MOST_COLUMNS
    some = " Some settings are left out." if is_cut else ""
    rows = spaced_evenly(rows, MOST_ROWS)
    columns = spaced_evenly(columns, MOST_COLUMNS)
    width = PAGE if len(columns) > 1 else 1.4 * COLUMN
    figure, grid = panels(
        len(rows), len(columns), width, 1 + 1.8 * len(rows), sharex="col", sharey="row"
    )
    facets = []
    for (i, j), ax in np.ndenumerate(grid):
        facets.append((ax, table[(table[down] == rows[i]) & (table[across] == columns[j])]))
        ax.set_title(literal(columns[j], 28) if i == 0 else "", fontsize=7)
        row_label = f"{literal(rows[i], 26, 2)}\n{metric_name(metric)}".strip()
        ax.set_ylabel(row_label if j == 0 else "")
    return figure, facets, some


def _mark(ax: Any, x: float, y: float, number: int, name: str, is_hollow: bool) -> None:
    look = {"color": COLOURS[number], "marker": MARKERS[number], "ls": "", "ms": 4.5}
    ax.plot([], [], label="\u200b" + literal(name, 36, 1), **look)
    ax.plot(x, y, mfc="white" if is_hollow else COLOURS[number], **look)
