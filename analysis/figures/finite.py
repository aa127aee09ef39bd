"""Finite populations: fixation, who invades whom, and the stationary law."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import LogNorm

from analysis.figures.along import along_key, is_wide
from analysis.figures.style import (
    COLOURS,
    EQUILIBRIUM,
    MARKERS,
    Drawing,
    facets,
    literal,
    literals,
    shared_legend,
    spaced_evenly,
)
from analysis.store.entries import strategy_names

MOST_PANELS = 6
MOST_LINES = 8
_CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(3) / 2]])
_DECADES = 6
_MOST_WITH_LABELS = 4
"""Among more strategies, the arrows' labels would cover each other."""
_ARROW = {
    "arrowstyle": "-|>",
    "color": "0.2",
    "connectionstyle": "arc3,rad=0.15",
    "shrinkA": 22,
    "shrinkB": 22,
}


def fixation_curves(
    table: pd.DataFrame, summary: pd.DataFrame, axes: list[str]
) -> Iterator[Drawing]:
    """Draw the fixation probabilities along the longest numeric key, or cell by cell."""
    if not len(table):
        return
    along = along_key(summary.loc[table.cell.unique()], axes)
    table = table.assign(along=table.cell.map(along.places), line=table.cell.map(along.settings))
    pairs = list(
        table.sort_values("along", kind="stable").groupby(["mutant", "resident"], sort=False)
    )
    key = along.key
    names = [*dict.fromkeys(along.settings)]
    figure, grid = facets(min(len(pairs), MOST_PANELS), 2.2 if key else 3.0)
    for ax, ((mutant, resident), own) in zip(grid, pairs, strict=False):
        for number, name in enumerate(spaced_evenly(names, MOST_LINES)):
            line = own[own.line == name]
            look = {"color": COLOURS[number], "marker": MARKERS[number]}
            label = "\u200b" + literal(name or "fixation", 44, 1)
            ax.plot(line.along, line.probability, ls="-" if key else "", label=label, **look)
            ax.vlines(
                line.along,
                *(line.probability + side * 1.96 * line.error for side in (-1, 1)),
                look["color"],
            )
            ax.plot(line.along, line.neutral, marker="_", label="neutral, 1/N", **EQUILIBRIUM)
        ax.set_title(f"{literal(mutant, 18, 1)} among {literal(resident, 18, 1)}")
        ax.set_yscale("log" if is_wide(own.probability) else "linear")
        along.mark_axis(ax)
    grid[0].set_ylabel("fixation probability")
    shared_legend(figure, *grid, columns=len(grid) + 1)
    key = "Bars are 95% intervals." if table.error.any() else ""
    if len(pairs) > MOST_PANELS or len(names) > MOST_LINES:
        key += " Some pairs or lines are left out."
    yield Drawing("fixation", figure, "The chance that one mutant takes over.", key)


def is_favoured(table: pd.DataFrame) -> pd.Series:
    """Return for each row whether the mutant surely takes over more often than a neutral one."""
    return table.probability - 2 * table.error > table.neutral * (1 + 1e-9)


def invasions(table: pd.DataFrame, name: str = "invasions") -> Iterator[Drawing]:
    """Yield the diagram of which strategy invades which.

    A column `abundance`, the mutant's, is written beside each name and shades it.
    """
    cells = spaced_evenly([own for _, own in table.groupby("cell")], MOST_PANELS)
    if not cells:
        return
    is_crowded = table.mutant.nunique() > _MOST_WITH_LABELS
    figure, grid = facets(len(cells), 2.8 if is_crowded else 2.2)
    for ax, own in zip(grid, cells, strict=True):
        _draw_invasions(ax, own)
    key = (
        "An arrow runs from an invader to the residents that it takes over more often than a "
        "neutral mutant would, "
        + ("the more so the thicker it is." if is_crowded else "by the factor shown.")
    )
    if "abundance" in table:
        key += " A percentage is the share of the time that everyone plays that strategy."
    yield Drawing(name, figure, "Which strategy invades which.", key)


def _draw_invasions(ax: Any, table: pd.DataFrame) -> None:
    strategies = table.drop_duplicates("mutant")
    count = len(strategies)
    first_angle = 1.5 if count > 2 else 1.0
    angles = np.pi * (first_angle + 2 * np.arange(count) / count)
    places = dict(zip(strategies.mutant, np.c_[np.cos(angles), -np.sin(angles)], strict=True))
    for number, row in enumerate(strategies.itertuples()):
        text = literal(row.mutant, 12, 2)
        colour = COLOURS[number % len(COLOURS)]
        shade = 0.35
        if "abundance" in table:
            text += f"\n{100 * row.abundance:.3g}%"
            colour = COLOURS[0]
            shade = 0.08 + 0.6 * row.abundance
        box = {"boxstyle": "round,pad=0.4", "fc": colour, "alpha": shade}
        ax.text(*places[row.mutant], text, ha="center", va="center", size=7, bbox=box)
    favoured = table[is_favoured(table)]
    for row in favoured.itertuples():
        start = places[row.mutant]
        end = places[row.resident]
        width = 0.5 + np.log10(row.probability / row.neutral)
        ax.annotate("", end, start, arrowprops=_ARROW | {"lw": min(width, 3)})
        if count <= _MOST_WITH_LABELS:
            middle = (start + end) / 2 + 0.2 * (end - start)[::-1] * [1, -1]
            text = f"invades\n×{_above_one(row.probability / row.neutral)}"
            ax.text(*middle, text, ha="center", va="center", size=7)
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.25, 1.25), aspect="equal")
    ax.set_title(literal(table.label.iloc[0], 36), fontsize=7)
    ax.set_axis_off()


def _above_one(factor: float) -> str:
    """Return a factor with enough digits to tell it from 1."""
    digits = max(3, 1 - math.floor(math.log10(factor - 1)))
    return f"{float(f'{factor:.{digits}g}'):,.12g}"


def laws_of(sweep: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """Return each stored stationary law, with its cell's label."""
    if "stationary_probability" not in sweep:
        return []
    known = np.flatnonzero(sweep.stationary_probability.isel(state=0).notnull()).tolist()
    cells = (sweep.isel(cell=cell) for cell in spaced_evenly(known, MOST_PANELS))
    names = {"stationary_counts": "counts", "stationary_probability": "probability"}
    return [(cell.label.item(), cell[list(names)].rename(names)) for cell in cells]


def stationary(laws: Sequence[tuple[str, xr.Dataset]]) -> Iterator[Drawing]:
    """Draw the stationary laws of the counts."""
    if not laws:
        return
    figure, grid = facets(len(laws), 2.3)
    for ax, (label, law) in zip(grid, laws, strict=True):
        law = law.isel(state=law.probability.notnull().values, strategy=law.counts.values[0] >= 0)
        counts = law.counts.values
        chances = law.probability.values
        names = literals(strategy_names(law), 24)
        if law.population.values.tolist() == [1, 1, 1]:
            _as_dots(ax, counts / counts[0].sum() @ _CORNERS, chances, counts[0].sum())
            for name, corner in zip(names, _CORNERS, strict=True):
                ax.text(
                    *corner + 0.25 * (corner - _CORNERS.mean(axis=0)),
                    name,
                    ha="center",
                    va="center",
                    size=7,
                )
            ax.set(xlim=(-0.2, 1.2), ylim=(-0.15, 1.08))
            ax.set_axis_off()
        elif law.population.values.tolist() == [1, 1, 2, 2]:
            _as_dots(
                ax, counts[:, ::2] / counts.max(axis=0)[::2], chances, counts.max(axis=0).min()
            )
            ax.set(xlabel=f"share of {names[0]}", ylabel=f"share of {names[2]}")
        else:
            for k, name in enumerate(names[: 1 if len(names) == 2 else MOST_LINES]):
                ax.plot(
                    np.bincount(counts[:, k], chances), drawstyle="steps-mid", label="\u200b" + name
                )
            ax.set(xlabel="players", ylabel="probability", ylim=(0, None))
            ax.legend()
        ax.set_title(literal(label, 36), fontsize=7)
    yield Drawing(
        "stationary_law", figure, "The stationary law of the counts.", "With perfect information."
    )


def _as_dots(ax: Any, places: np.ndarray, chances: np.ndarray, steps: int) -> None:
    scale = LogNorm(chances.max() / 10**_DECADES, chances.max())
    order = chances.argsort()
    look = {"norm": scale, "cmap": "cividis", "lw": 0, "rasterized": True, "clip_on": False}
    size = np.clip(125 / steps, 0.8, 14) ** 2
    dots = ax.scatter(
        *places[order].T, size, chances[order].clip(chances.max() / 10**_DECADES), **look
    )
    ax.figure.colorbar(dots, ax=ax, label="probability", extend="min", shrink=0.7)
    ax.set_aspect("equal")
