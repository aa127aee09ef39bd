"""Who plays what, and the game's state, over time and by name."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.figures import series
from analysis.figures.style import COLOURS, COLUMN, EQUILIBRIUM, PAGE, Drawing, literal, panels
from analysis.store.dataset import configs

MOST_COLUMNS = 3
MOST_POPULATIONS = 6
MOST_LINES = 6
_SOME_POPULATIONS = 4
_MOST_NAMED_STRIPS = 32
_MOST_STRIP_POINTS = 800
_MOST_STRIPS = 200


def composition(sweep: xr.Dataset, summary: pd.DataFrame) -> Drawing:
    """Return a column for each cell, and a row for each population and for the state."""
    best_first = summary[summary.runs > 0].sort_values("rank", kind="stable")
    cells = [sweep.isel(cell=cell) for cell in best_first.cell[:MOST_COLUMNS]]
    columns = [_rows(cell) for cell in cells]
    heights = [
        max(_height(rows[line][1]) for rows in columns if line < len(rows))
        for line in range(max(map(len, columns)))
    ]
    width = 1.4 * COLUMN if len(cells) == 1 else PAGE
    shape = len(heights), len(cells), width, sum(heights) + 0.7
    figure, grid = panels(*shape, sharex="col", height_ratios=heights)
    for axes, cell, rows in zip(grid.T, cells, columns, strict=True):
        for ax, (title, values, rest) in zip(axes, rows, strict=False):
            (_lines if values.shape[-1] <= MOST_LINES else _strips)(ax, values, rest)
            ax.set_ylabel(literal(title, 22, 2))
            series.scale_time(ax, cells, 3)
        for spare in axes[len(rows) :]:
            spare.set_visible(False)
        axes[len(rows) - 1].set_xlabel(series.TIME)
        axes[len(rows) - 1].tick_params(labelbottom=True)
        legend_rows = 0
        if axes[0].get_legend():
            shares = rows[0][1]
            legend_rows = math.ceil(shares.shape[-1] / _legend_columns(shares))
        axes[0].set_title(literal(cell.label.item(), 36), fontsize=7, pad=6 + 9 * legend_rows)
    which = "best cells" if len(cells) > 1 else "cell"
    key = ""
    if sweep.x_star.notnull().any():
        key += "Dotted lines mark the equilibrium. "
    if sweep.population.max() > MOST_POPULATIONS:
        key += "Only the heaviest populations are drawn. "
    key += series.band_key(cells[0])
    return Drawing("composition", figure, f"The shares and the state in the {which}.", key)


def _rows(cell: xr.Dataset) -> list[tuple[str, xr.DataArray, np.ndarray]]:
    x = series.load(cell, "x")
    q = series.load(cell, "q")
    rows = []
    for number in _populations_shown(x):
        own = x.isel(strategy=(x.population == number).values)
        title = "shares" if x.population.max() == 1 else own.population_name.values[0]
        rows.append((title, own, cell.x_star.sel(strategy=own.strategy).values))
    has_state = bool(configs(cell)[0]["game"].get("q0"))
    if not has_state and (cell.attrs.get("plays_neighbours") or q.shape[-1] > _MOST_STRIPS):
        return rows
    return [*rows, ("state" if has_state else "payoffs", q, cell.q_star.values[: q.shape[-1]])]


def _populations_shown(x: xr.DataArray) -> np.ndarray:
    """Return all populations, or else the heaviest of those whose agents have a choice."""
    numbers, sizes = np.unique(x.population, return_counts=True)
    masses = np.bincount(x.population.values, x.values[0, 0])[numbers]
    masses[sizes <= 1] = 0
    most = MOST_POPULATIONS if len(numbers) <= MOST_POPULATIONS else _SOME_POPULATIONS
    return np.sort(numbers[np.argsort(-masses, kind="stable")[:most]])


def _names(values: xr.DataArray) -> list[str]:
    names = values[f"{values.dims[-1]}_name"].values
    return [literal(name, 16, 1) for name in names]


def _legend_columns(values: xr.DataArray) -> int:
    """Return how many columns the legend gets.

    A legend that is wider than its panel would squeeze it.
    """
    return 3 if max(map(len, _names(values))) <= 10 else 2


def _height(values: xr.DataArray) -> float:
    count = values.shape[-1]
    return 1.6 if count <= MOST_LINES else 0.6 + 0.1 * min(count, _MOST_NAMED_STRIPS)


def _lines(ax: Any, values: xr.DataArray, rest: np.ndarray) -> None:
    for index in range(len(rest)):
        series.with_band(ax, values[..., index], COLOURS[index])
    lines = list(ax.lines)
    for level in rest[np.isfinite(rest)]:
        ax.axhline(level, **EQUILIBRIUM)
    if values.name == "x":
        low, high = ax.get_ylim()
        most_present = float(values.sum("strategy").max()) or 1.0
        ax.set_ylim(max(low, -0.02), min(high, 1.02 * most_present))
    look = {"fontsize": 6, "handlelength": 1, "columnspacing": 0.8, "borderaxespad": 0.1}
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": _legend_columns(values)}
    ax.legend(lines, _names(values), **place, **look)


def _strips(ax: Any, values: xr.DataArray, rest: np.ndarray) -> None:
    """Draw one seed with a strip for each entry, where there are too many for lines."""
    one = values[0, :: math.ceil(values.shape[1] / _MOST_STRIP_POINTS)]
    names = _names(values)
    places = np.arange(len(names))
    mesh = ax.pcolormesh(one.time, places, one.values.T, cmap="cividis", rasterized=True)
    shown = slice(None, None, math.ceil(len(names) / _MOST_NAMED_STRIPS))
    ax.set_yticks(places[shown], names[shown], fontsize=5.5)
    ax.invert_yaxis()
    ax.figure.colorbar(mesh, ax=ax, aspect=35, pad=0.02)
