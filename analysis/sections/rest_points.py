"""Each cell's rest points, and how they move and split along the swept key."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from analysis.figures.along import along_key
from analysis.figures.portrait import rest_marker
from analysis.figures.style import COLOURS, Drawing, facets, literal, shared_legend
from analysis.labels import labelled
from analysis.sections.base import Results, Section, Tables
from analysis.sections.wording import MOST_NAMED, as_state, counted, listed, named, the_rest
from analysis.store.dataset import strategy_columns
from analysis.store.entries import strategy_names
from analysis.tables.metrics import has_note

REST_POINTS = "rest_points.csv"
MOST_PANELS = 9
MOST_SEEDS = 32


class RestPoints(Section):
    """The rest points as a table, and as a bifurcation diagram."""

    title = "Rest points"
    about = "The shares at which the mean dynamic with perfect information stands still."
    needs = "rest_point_x"
    files: ClassVar = {REST_POINTS: "each cell's rest points, and their stability"}
    is_answer = True

    def tables(self, results: Results) -> Tables:
        sweep = results.sweep
        found = np.nonzero(sweep.rest_point_stability.values != "")
        table = {"cell": found[0], "label": sweep.label.values[found[0]]}
        for name in ("stability", "is_nash", "on_continuum"):
            table[name] = sweep[f"rest_point_{name}"].values[found]
        for name, shares in zip(
            strategy_columns(sweep), sweep.rest_point_x.values[found].T, strict=True
        ):
            table[f"share of {name}"] = shares
        states = enumerate(sweep.rest_point_q.values[found].T, start=1)
        table |= {f"state {number}": q for number, q in states if np.isfinite(q).any()}
        return {REST_POINTS: pd.DataFrame(table)}

    def figures(self, results: Results) -> Iterator[Drawing]:
        sweep = results.sweep
        table = results.tables[REST_POINTS]
        along = along_key(results.summary.loc[table.cell.unique()], sweep.attrs["axes"])
        wanted = list(product(dict.fromkeys(along.settings), _telling_strategies(sweep)))
        figure, axes = facets(min(len(wanted), MOST_PANELS), 2.2 if along.key else 3.0)
        for ax, (setting, strategy) in zip(axes, wanted, strict=False):
            cells = along.settings.index[along.settings == setting]
            column = f"share of {strategy_columns(sweep)[strategy]}"
            for verdict, own in table[table.cell.isin(cells)].groupby("stability"):
                look = rest_marker(verdict) | {"ms": 5 if len(cells) < 25 else 3}
                ax.plot(along.places[own.cell], own[column], label=verdict, **look)
            ends = sweep.x_tail.values[cells, :MOST_SEEDS, strategy]
            places = np.repeat(along.places[cells].to_numpy(), ends.shape[1])
            ax.plot(places, ends.ravel(), "x", color=COLOURS[3], ms=3, mew=0.7, label="agents")
            ax.set(ylabel=literal(column, 30, 2), title=literal(setting, 36))
            along.mark_axis(ax)
        shared_legend(figure, *axes)
        key = "Circles are rest points. A cross is one seed's mean over the last fifth of its run."
        if len(wanted) > MOST_PANELS:
            key += " Some strategies or settings are left out."
        yield Drawing("bifurcation", figure, "The rest points, and where the agents end.", key)

    def sentences(self, results: Results) -> Iterator[str]:
        table = results.tables[REST_POINTS]
        is_from_a_search = has_note(results.sweep, "come from a search")
        words = pd.Series(
            {
                cell: _in_words(points, is_from_a_search[points.cell.iloc[0]])
                for cell, points in table.groupby("cell")
            }
        )
        cells = results.summary.loc[words.index]
        along = along_key(cells, results.sweep.attrs["axes"])
        if words.nunique() == 1:
            where = " in every cell" if len(words) > 1 else ""
            if len(words) < len(results.summary):
                where = f" in {named(cells)}"
            yield f"The mean dynamic has {words.iloc[0]}{where}."
            if len(words) == 1:
                yield from _where_it_is_stable(results.sweep.isel(cell=words.index[0]))
        elif along.key and along.settings.nunique() == 1:
            in_order = along.places.sort_values().index
            steps = [(a, b) for a, b in pairwise(in_order) if words[a] != words[b]]
            for before, after in steps[:MOST_NAMED]:
                yield (
                    f"At {labelled(along.key)}={along.places[before]:g} the mean dynamic has "
                    f"{words[before]}, and at {along.places[after]:g} it has {words[after]}."
                )
            yield from the_rest(len(steps), "change", REST_POINTS)
        else:
            outcomes = words.value_counts().index
            for outcome in outcomes[:MOST_NAMED]:
                yield f"In {named(cells[words == outcome])} the mean dynamic has {outcome}."
            yield from the_rest(len(outcomes), "outcome", REST_POINTS)


def _in_words(points: pd.DataFrame, is_from_a_search: bool) -> str:
    """Return how many rest points a cell has. A continuum has no count, and a search may miss."""
    single = points[~points.on_continuum]
    found = []
    if len(single):
        verdicts = [f"{(single.stability == 'stable').sum()} stable"]
        undecided = (single.stability == "undecided").sum()
        if undecided:
            verdicts.append(f"{undecided} undecided")
        at_least = "at least " if is_from_a_search else ""
        noun = "rest point" if len(single) == len(points) else "isolated rest point"
        found.append(f"{at_least}{counted(len(single), noun)} ({', '.join(verdicts)})")
    if len(single) < len(points):
        found.append("a continuum of rest points")
    return listed(found)


def _where_it_is_stable(cell: xr.Dataset) -> Iterator[str]:
    is_stable = (cell.rest_point_stability == "stable") & ~cell.rest_point_on_continuum
    points = cell.rest_point_x.values[is_stable.values]
    if 0 < len(points) <= MOST_NAMED:
        yield f"It is stable at {listed(as_state(x, strategy_names(cell)) for x in points)}."


def _telling_strategies(sweep: xr.Dataset) -> list[int]:
    """Return the strategies to show.

    In a population of two, the second share follows from the first.
    """
    numbers = np.atleast_2d(sweep.population.values)
    if len(np.unique(numbers, axis=0)) > 1:
        return list(range(sweep.sizes["strategy"]))
    populations = [np.flatnonzero(numbers[0] == number) for number in set(numbers[0])]
    seconds = [strategies[1] for strategies in populations if len(strategies) == 2]
    return [strategy for strategy in range(sweep.sizes["strategy"]) if strategy not in seconds]
