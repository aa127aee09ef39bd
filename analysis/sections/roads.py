"""Traffic on a road network, against its equilibrium and its optimum."""

from collections.abc import Iterator
from typing import ClassVar

import pandas as pd

from analysis.figures import roads
from analysis.figures.style import Drawing, spaced_evenly
from analysis.sections.base import Results, Section, Tables
from analysis.sections.wording import spread, within_some
from analysis.tables.comparability import share_away
from analysis.tables.links import has_roads, link_table

ROADS = "roads.csv"
LINKS = "links.csv"
_MOST_PANELS = 6
_MOST_SHOWN = 40


class Roads(Section):
    """The total time, the price of anarchy and the map."""

    title = "Roads"
    about = (
        "The total time is a mean over the last fifth. The equilibrium is that without tolls, and "
        "the price of anarchy is its total time over the optimum's."
    )
    files: ClassVar = {
        ROADS: "each cell's total time, beside the equilibrium and the optimum",
        LINKS: "each link's flow, time and congestion, in the best cell and the worst",
    }

    def applies(self, results: Results) -> bool:
        return has_roads(results.sweep)

    def tables(self, results: Results) -> Tables:
        sweep = results.sweep
        summary = results.summary
        table = summary[["cell", "label"]].assign(
            total_time=summary.total_time_tail_mean,
            equilibrium=sweep.total_time_equilibrium.values,
            optimum=sweep.total_time_optimum.values,
            price_of_anarchy=sweep.price_of_anarchy.values,
        )
        table.insert(3, "over_equilibrium", table.total_time / table.equilibrium)
        table = table.loc[summary.sort_values("rank", kind="stable").index].dropna()
        links = [link_table(sweep.isel(cell=cell)) for cell in spaced_evenly(list(table.cell), 2)]
        return {ROADS: table, LINKS: pd.concat(links)} if links else {}

    def shown(self, results: Results) -> list[pd.DataFrame]:
        table = results.tables[ROADS].drop(columns="cell")
        return [table.iloc[spaced_evenly(list(range(len(table))), _MOST_SHOWN)]]

    def figures(self, results: Results) -> Iterator[Drawing]:
        sweep = results.sweep
        links = results.tables[LINKS]
        yield roads.maps([sweep.isel(cell=cell) for cell in links.cell.unique()], links)
        if "total_time" in sweep:
            numbers = spaced_evenly(list(results.tables[ROADS].cell), _MOST_PANELS)
            yield roads.total_times([sweep.isel(cell=cell) for cell in numbers])

    def sentences(self, results: Results) -> Iterator[str]:
        table = results.tables[ROADS]
        cells = len(results.summary)
        ratio = spread(table.over_equilibrium, table.label, ".3f", cells)
        yield (
            "Over the last fifth, the ratio of the total time to that at the user equilibrium "
            f"without tolls {ratio}."
        )
        is_short = share_away(results.sweep)[table.cell] > 0
        if is_short.any():
            where = within_some(table[is_short], cells)
            yield f"Some drivers{where} are on no road, while that equilibrium is of them all."
        if table.equilibrium.nunique() == 1 and len(table) == cells:
            first = table.iloc[0]
            yield (
                f"The total time is {first.equilibrium:,.7g} at that equilibrium and "
                f"{first.optimum:,.7g} at the optimum. The price of anarchy is "
                f"{first.price_of_anarchy:.4f}."
            )
        else:
            price = spread(table.price_of_anarchy, table.label, ".4f", cells)
            yield f"The price of anarchy {price}."
