"""The course of a search, and the trade-off that it uncovered."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.figures.style import (
    COLOURS,
    COLUMN,
    MARKERS,
    Drawing,
    literal,
    metric_name,
    panels,
    shared_legend,
)

_SHOWN_QUANTILE = 0.9


def progress(trials: pd.DataFrame, objective: str, sign: int) -> Drawing:
    """Draw the trials of a search in order, with the best so far."""
    figure, ((ax,),) = panels(1, 1, COLUMN, 2.6)
    _scatter(ax, trials, "trial", objective)
    best = sign * (sign * trials[objective]).where(trials.feasible).cummin().ffill()
    ax.step(trials.trial, best, where="post", color=COLOURS[3], label="best so far")
    ax.set(xlabel="trial", ylabel=metric_name(objective))
    if sign > 0:
        _crop(ax, trials[objective])
    shared_legend(figure, ax)
    caption = "The search, as means over its own seeds."
    key = "The worst tenth lies above the frame." if sign > 0 else ""
    return Drawing("search", figure, caption, key)


def trade_off(trials: pd.DataFrame, summary: pd.DataFrame) -> Drawing:
    """Draw the trials' peaks against their costs, with the Pareto front."""
    figure, ((ax,),) = panels(1, 1, COLUMN, 3.3)
    _scatter(ax, trials, "peak", "cost")
    ordered = trials.dropna(subset=["peak", "cost"]).sort_values(["peak", "cost"])
    front = ordered[ordered.cost == ordered.cost.cummin()]
    ax.step(front.peak, front.cost, where="post", color="0.2", label="Pareto front")
    for index, row in enumerate(summary.itertuples(), start=1):
        look = {
            "color": COLOURS[index],
            "marker": MARKERS[index],
            "ms": 5,
            "mec": "black",
            "mew": 0.4,
        }
        ax.plot(row.peak_mean, row.cost_mean, ls="", label=literal(row.label), **look)
    ax.set(xlabel=metric_name("peak"), ylabel=metric_name("cost"))
    _crop(ax, trials.cost, summary.cost_mean.max())
    shared_legend(figure, ax, columns=2)
    key = (
        "Large markers are measured on seeds that the search never saw. The costliest trials may "
        "lie above the frame."
    )
    return Drawing("trade_off", figure, "Peak against cost.", key)


def _scatter(ax: Any, trials: pd.DataFrame, across: str, up: str) -> None:
    within = trials[trials.feasible]
    beyond = trials[~trials.feasible]
    ax.scatter(within[across], within[up], s=6, color=COLOURS[0], lw=0, alpha=0.7, label="trial")
    if len(beyond):
        ax.scatter(
            beyond[across], beyond[up], s=8, c="0.6", marker="x", lw=0.5, label="over a limit"
        )


def _crop(ax: Any, values: pd.Series, also: float = 0.0) -> None:
    low = values.min()
    high = max(values.quantile(_SHOWN_QUANTILE), also)
    if np.inf > high > low:
        ax.set_ylim(low - 0.08 * (high - low), high + 0.05 * (high - low))
