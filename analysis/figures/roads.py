"""The map of a road network with its traffic, and the total time beside its two benchmarks."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from analysis.figures import series
from analysis.figures.style import COLOURS, EQUILIBRIUM, Drawing, facets, literal, shared_legend

_MOST_NAMED = 60
_MOST_FOR_DISTANCES = 400
_WIDEST = 5.0
_GAP = 0.09
"""A link's width in points, and its distance from the middle of the road, in lengths of a link."""
_OF_A_NETWORK = (
    "link_nodes",
    "link_places",
    "link_capacity",
    "link_free_time",
    "link_flow",
    "link_time",
    "link_flow_star",
    "total_time_tail",
    "total_time_equilibrium",
    "total_time_optimum",
    "price_of_anarchy",
)


def has_roads(sweep: xr.Dataset) -> bool:
    """Return whether a sweep holds a road network. A user's game may share some of its names."""
    return all(name in sweep for name in _OF_A_NETWORK)


def maps(cells: list[xr.Dataset], links: pd.DataFrame) -> Drawing:
    """Return a map for each cell. `links` has the rows of links.csv."""
    figure, axes = facets(len(cells), 3.2, most_columns=2)
    for ax, cell in zip(axes, cells, strict=True):
        own = links[links.cell == cell.cell.item()]
        ends = _places(cell.link_places.values[: len(own)], own)
        widths = 0.3 + _WIDEST * min(1, (76 / len(own)) ** 0.5) * own.flow / links.flow.max()
        lines = LineCollection(
            list(_beside(ends, own)), linewidths=widths, cmap="plasma_r", norm=Normalize(0, 1)
        )
        lines.set_array(own.congestion)
        ax.add_collection(lines)
        _name_nodes(ax, ends, own)
        ax.set_title(literal(cell.label.item(), 44), fontsize=7)
        ax.set(aspect="equal")
        ax.margins(0.06)
        ax.autoscale_view()
        ax.set_axis_off()
    figure.colorbar(
        lines, ax=axes, label="congestion: the part of the time that is delay", aspect=35
    )
    most = float(f"{links.flow.max():.4g}")
    key = (
        f"Widths show the mean flow over the last fifth, up to {most:,.10g} trips. "
        "Traffic keeps to the right."
    )
    which = "the best cell and the worst" if len(cells) > 1 else "the cell"
    return Drawing("road_map", figure, f"Each link's flow and congestion, in {which}.", key)


def _places(ends: np.ndarray, links: pd.DataFrame) -> np.ndarray:
    """Return the given places of the links' ends, or a layout if any place is missing."""
    if np.isfinite(ends).all():
        return ends
    import networkx

    pairs = list(zip(links["from"], links.to, strict=True))
    graph = networkx.Graph(pairs)
    if len(graph) <= _MOST_FOR_DISTANCES and networkx.is_connected(graph):
        places = networkx.kamada_kawai_layout(graph)
    else:
        places = networkx.spring_layout(graph, seed=0)
    return np.array([[places[tail], places[head]] for tail, head in pairs])


def _beside(ends: np.ndarray, links: pd.DataFrame) -> np.ndarray:
    """Move each link to its own right, and parallel ones further, so that none hides another."""
    steps = ends[:, 1] - ends[:, 0]
    lengths = np.hypot(*steps.T)
    right = np.c_[steps[:, 1], -steps[:, 0]] / np.where(lengths > 0, lengths, 1)[:, None]
    lanes = 1 + 2 * links.groupby(["from", "to"]).cumcount().to_numpy()
    gap = min(_GAP * np.median(lengths), 0.012 * np.ptp(ends, axis=(0, 1)).max())
    return ends + (gap * lanes[:, None] * right)[:, None]


def _name_nodes(ax: Any, ends: np.ndarray, links: pd.DataFrame) -> None:
    nodes = dict(zip(links[["from", "to"]].to_numpy().ravel(), ends.reshape(-1, 2), strict=True))
    circle = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "0.4", "lw": 0.4}
    for name, place in nodes.items() if len(nodes) <= _MOST_NAMED else ():
        ax.text(*place, literal(name, 12, 1), ha="center", va="center", size=5, bbox=circle)


def total_times(cells: list[xr.Dataset]) -> Drawing:
    """Return a panel for each cell."""
    figure, axes = facets(len(cells), 1.7)
    for ax, cell in zip(axes, cells, strict=True):
        times = series.load(cell, "total_time")
        series.with_band(ax, times, COLOURS[0], "drivers")
        series.mean_field(ax, cell, "total_time")
        selfish = cell.total_time_equilibrium.item()
        best = cell.total_time_optimum.item()
        ax.axhline(selfish, label="user equilibrium", **EQUILIBRIUM)
        ax.axhline(best, label="system optimum", color=COLOURS[2], ls="--", lw=0.8)
        later = times[:, times.sizes["time"] // 10 :]
        low = min(best, later.min().item())
        high = max(selfish, later.max().item())
        if high > low:
            ax.set_ylim(low - 0.15 * (high - low), high + 0.4 * (high - low))
        ax.set_title(literal(cell.label.item(), 36), fontsize=7)
        ax.locator_params(axis="x", nbins=4)
    figure.supxlabel(series.TIME, fontsize=8)
    figure.supylabel("total time", fontsize=8)
    shared_legend(figure, *axes, columns=4 if len(cells) > 1 else 2)
    key = f"The first tenth of a run may lie above its panel. {series.band_key(cells[0])}".strip()
    return Drawing("total_time", figure, "The total time, from the best cell to the worst.", key)
