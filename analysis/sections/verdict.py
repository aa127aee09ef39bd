"""Which cell is best, in sentences that claim no more than the seeds show.

A cell is called best only if it beats every other on the seeds that they share, and if the cells
can be compared at all.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from analysis.labels import in_plain, labelled
from analysis.sections.wording import counted, listed, named, quoted
from analysis.tables.comparability import (
    equilibria_differ,
    fair_metric,
    has_level,
    share_away,
    unlike_keys,
)
from analysis.tables.contrasts import differences_by_seed
from analysis.tables.links import has_roads
from analysis.tables.metrics import Interval, column_interval, interval, sign_of


def verdict(sweep: xr.Dataset, summary: pd.DataFrame) -> Iterator[str]:
    """Yield the sentences on the ranking."""
    metric = sweep.attrs["metric"]
    sign = sign_of(sweep.attrs["goal"])
    ranked = summary[summary["rank"].notna()]
    if ranked.empty:
        yield f"No cell has a value of {in_plain(metric)} in every run, so none is ranked."
        return
    if len(summary) == 1:
        yield f"There is one cell, and its {in_plain(metric)} is {_value(ranked.iloc[0], metric)}."
    elif "game" in summary and summary["game"].nunique() > 1:
        yield from _within_games(sweep, ranked, metric, sign)
    else:
        yield from _among_all(sweep, ranked, metric, sign)
    unranked = summary[summary["rank"].isna()]
    if len(unranked):
        yield f"Not ranked, since runs lack the {in_plain(metric)}: {named(unranked)}."


def doubts(sweep: xr.Dataset) -> list[str]:
    """Return a sentence for each way in which the sweep's metric compares unlike things."""
    found = []
    keys = unlike_keys(sweep)
    if keys:
        names = listed(map(labelled, keys))
        found.append(f"The cells differ in {names}, so the ranking compares unlike things.")
    is_by_time = has_roads(sweep) and sweep.attrs["metric"].startswith("total_time")
    if is_by_time and np.ptp(share_away(sweep)) > 0:
        found.append(
            "The cells differ in how many drivers are on the road, and those who are not add "
            "nothing to the total time."
        )
    return found


def on_equilibria(sweep: xr.Dataset) -> list[str]:
    """Return the warning that the cells' equilibria differ, with the remedy, if they do."""
    if not equilibria_differ(sweep):
        return []
    level = in_plain("level")
    warning = f"The cells' equilibria differ, and {in_plain('cost')} measures each against its own."
    if has_roads(sweep):
        return [f"{warning} The total time compares them directly."]
    if "Nash gap" in sweep.yardstick.values:
        return [f"{warning} So does {level}, where it is the mean Nash gap."]
    if has_level(sweep):
        return [f"{warning} Compare them by {level}, the mean of the {sweep.yardstick.values[0]}."]
    return [f"{warning} Run the sweep again for {level}, which compares them directly."]


def _among_all(sweep: xr.Dataset, ranked: pd.DataFrame, metric: str, sign: int) -> Iterator[str]:
    caveats = doubts(sweep)
    warning = on_equilibria(sweep) if metric == "cost" else []
    if fair_metric(sweep, metric) != metric:
        yield from _leader(sweep, ranked, "level", sign, is_fair=False)
        by_level = _in_order(ranked, "level", sign)
        last = by_level.iloc[-1]
        if len(ranked) > 2:
            yield f"At the other end, {quoted(last.label)} has {_value(last, 'level')}."
        yield from warning
        first = _in_order(ranked, metric, sign).iloc[0]
        if first.cell != by_level.cell.iloc[0]:
            yield f"By {in_plain(metric)}, the ranking below begins with {quoted(first.label)}."
    else:
        yield from _leader(sweep, ranked, metric, sign, is_fair=not (caveats or warning))
        yield from warning
    yield from caveats


def _within_games(sweep: xr.Dataset, ranked: pd.DataFrame, metric: str, sign: int) -> Iterator[str]:
    yield "The cells play different games, so only those of one game are compared."
    games = [(game, cells) for game, cells in ranked.groupby("game", sort=False) if len(cells) > 1]
    for game, cells in games:
        fair = fair_metric(sweep.isel(cell=cells.cell.to_numpy()), metric)
        first, *_ = _leader(sweep, cells, fair, sign, is_fair=False)
        yield f"In {labelled(str(game))}: {first}"


def _leader(
    sweep: xr.Dataset, cells: pd.DataFrame, metric: str, sign: int, is_fair: bool
) -> Iterator[str]:
    """Yield which of these cells leads in the metric, and by how much or how surely."""
    cells = _in_order(cells, metric, sign)
    best = cells.iloc[0]
    others = cells.iloc[1:]
    name = in_plain(metric)
    value = _value(best, metric)
    values = sweep[metric].values[cells.cell]
    differences = differences_by_seed(sign * values[1:], sign * values[0])
    gaps = interval(differences)
    is_unpaired = np.isnan(gaps.mean)
    is_tied = ~is_unpaired & ~(gaps.low > 0)

    leads = f"{quoted(best.label)} has the {'lowest' if sign > 0 else 'highest'} {name}"
    if others.empty:
        yield f"Only {quoted(best.label)} is ranked: its {name} is {value}."
    elif not is_unpaired.any() and not np.nan_to_num(differences).any():
        yield f"The cells all have the same {name}: {value}."
    elif is_tied.any():
        has_one_seed = np.isnan(gaps.low[is_tied]).all()
        seeds = "one seed cannot" if has_one_seed else "these seeds cannot"
        yield f"{leads}, {value}, but {seeds} tell it from {named(others[is_tied])}."
    elif is_fair and not is_unpaired.any():
        yield f"The best cell is {quoted(best.label)}: its {name} is {value}."
    else:
        yield f"{leads}: {value}."

    if is_unpaired.any():  # As after a merge.
        yield f"It has no seed to pair with {counted(int(is_unpaired.sum()), 'other cell')}."
    elif len(others) and not is_tied.any():
        gap = Interval(*(column[0] for column in gaps))
        verb = "beats" if is_fair else "leads"
        yield f"It {verb} the next, {quoted(others.label.iloc[0])}, by {gap:.3g}."


def _in_order(cells: pd.DataFrame, metric: str, sign: int) -> pd.DataFrame:
    return cells.sort_values(f"{metric}_mean", ascending=sign > 0, kind="stable")


def _value(cell: pd.Series, metric: str) -> str:
    """Return a cell's mean with its interval. Among neighbours, its shares follow."""
    value = f"{column_interval(cell, metric):.4g}"
    columns = [name for name in cell.dropna().index if name.startswith("share of ")]
    shares = [f"{cell[name]:.1%} {labelled(name.removeprefix('share of '))}" for name in columns]
    return f"{value}, with {listed(shares)}" if shares else value
