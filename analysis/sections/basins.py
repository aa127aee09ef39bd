"""The share of starts that reach each rest point."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from analysis.figures.portrait import basin_colours, draw_portrait, stored_portrait
from analysis.figures.style import COLUMN, Drawing, facets, literal, panels, spaced_evenly
from analysis.sections.base import Results, Section, Tables
from analysis.sections.wording import (
    MOST_NAMED,
    as_point,
    as_state,
    listed,
    percent,
    the_rest,
    within,
)
from analysis.store.entries import strategy_names

BASINS = "basins.csv"
MOST_PANELS = 6
MOST_BARS = 24
_CYCLES = "cycles"
_LOST = "does not arrive"


class Basins(Section):
    """Each cell's basins: as a table, as bars, and as colours on its portrait."""

    title = "Basins of attraction"
    about = (
        "Starts are drawn uniformly, and follow the mean dynamic with perfect information. An end "
        "is given by its shares. The error is a standard error."
    )
    needs = "basin_share"
    files: ClassVar = {BASINS: "the share of starts that reach each rest point"}
    is_answer = True

    def tables(self, results: Results) -> Tables:
        sweep = results.sweep
        rows = []
        names = "x", "share", "error", "unresolved", "cycling"
        columns = (sweep[f"basin_{name}"].values for name in names)
        for cell, (x, share, error, unresolved, cycling) in enumerate(zip(*columns, strict=True)):
            ends = [(as_point(x[k]), share[k], error[k]) for k in np.flatnonzero(share >= 0)]
            others = (_CYCLES, cycling), (_LOST, unresolved - cycling)
            ends += [(end, part, np.nan) for end, part in others if part > 0]
            rows += [(cell, sweep.label.values[cell], *end) for end in ends]
        return {BASINS: pd.DataFrame(rows, columns=["cell", "label", "end", "share", "error"])}

    def figures(self, results: Results) -> Iterator[Drawing]:
        yield from _on_portraits(results.sweep)
        yield _as_bars(results.tables[BASINS], results.sweep)

    def sentences(self, results: Results) -> Iterator[str]:
        cells = [own for _, own in results.tables[BASINS].groupby("cell")]
        for own in spaced_evenly(cells, MOST_NAMED):
            cell = results.sweep.isel(cell=own.cell.iloc[0])
            names = strategy_names(cell)
            fates = {as_point(x): f"reach {as_state(x, names)}" for x in cell.basin_x.values}
            fates |= {_CYCLES: "cycle", _LOST: "do not arrive"}
            ends = own.sort_values("share", ascending=False, kind="stable")
            parts = [f"{percent(row.share)} {fates[row.end]}" for row in ends.itertuples()]
            others = ends.share.iloc[MOST_NAMED:].sum()
            if len(parts) > MOST_NAMED:
                parts[MOST_NAMED:] = [f"{percent(others)} end otherwise"]
            where = within(own.label.iloc[0], len(results.summary))
            yield f"With perfect information, of the starts{where}, {listed(parts)}."
        yield from the_rest(len(cells), "cell", BASINS)


def _on_portraits(sweep: xr.Dataset) -> Iterator[Drawing]:
    has_both = sweep.basin_unresolved.notnull() & (sweep.get("portrait_of", -1) >= 0)
    cells = spaced_evenly(np.flatnonzero(has_both).tolist(), MOST_PANELS)
    if not cells:
        return
    is_flat = set(sweep.portrait_shape.values) == {"line"}
    figure, axes = facets(len(cells), 0.9 if is_flat else 2.6)
    for ax, number in zip(axes, cells, strict=True):
        cell = sweep.isel(cell=number)
        names = ("x", "share", "start", "reached")
        basins = xr.Dataset({name: cell[f"basin_{name}"].variable for name in names})
        basins = basins.rename(basin="point").dropna("point", subset=["share"])
        draw_portrait(ax, stored_portrait(sweep, number), strategy_names(cell), basins=basins)
        ax.set_title(literal(cell.label.item(), 36), fontsize=7)
    key = (
        "Each place has the colour of the nearest start's end, or grey if that reaches no rest "
        "point. Rest points are black if stable, and white if unstable."
    )
    yield Drawing("basins", figure, "The basins of attraction.", key)


def _as_bars(table: pd.DataFrame, sweep: xr.Dataset) -> Drawing:
    cells = spaced_evenly([own for _, own in table.groupby("cell")], MOST_BARS)
    figure, ((ax,),) = panels(1, 1, 1.6 * COLUMN, 0.8 + 0.36 * len(cells))
    for line, own in enumerate(cells):
        lefts = own.share.cumsum() - own.share
        colours = basin_colours(sweep.basin_x.values[own.cell.iloc[0]])
        for number, (row, left) in enumerate(zip(own.itertuples(), lefts, strict=True)):
            colour = colours[-1 if row.end in (_CYCLES, _LOST) else number]
            ax.barh(line, row.share, 0.85, left, color=colour)
            if row.share > 0.016 * len(row.end):
                text = f"{row.end}\n{row.share:.0%}"
                ax.text(left + row.share / 2, line, text, ha="center", va="center", size=6)
    ax.set_yticks(range(len(cells)), [literal(own.label.iloc[0], 28, 2) for own in cells])
    ax.set(xlim=(0, 1), ylim=(len(cells) - 0.5, -0.5), xlabel="share of the starts")
    key = "Each part is named by the shares at its rest point."
    if table.error.notna().any():
        key += f" No standard error is above {table.error.max():.1%}."
    return Drawing("basin_shares", figure, "Where the starts end.", key)
