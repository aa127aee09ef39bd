"""Finite populations: fixation, and the stationary law."""

from collections.abc import Iterator
from itertools import islice
from typing import ClassVar

import numpy as np
import pandas as pd

from analysis.figures import finite
from analysis.figures.style import Drawing, spaced_evenly
from analysis.sections.base import Results, Section, Tables
from analysis.sections.wording import MOST_NAMED, as_state, named, quoted, spread, the_rest, within
from analysis.store.dataset import strategy_columns
from analysis.store.entries import strategy_names
from analysis.tables.states import fixations, stationary_laws

FIXATION = "fixation.csv"
STATIONARY = "stationary.csv"


class Fixation(Section):
    """The chance that each strategy takes over from each other."""

    title = "Fixation"
    about = (
        "With perfect information and no mutation. An error of 0 marks an exact value. Times are "
        "in rings of each agent, given fixation."
    )
    needs = "fixation_probability"
    files: ClassVar = {FIXATION: "the chance that each strategy takes over from each other"}
    is_answer = True

    def tables(self, results: Results) -> Tables:
        return {FIXATION: fixations(results.sweep)}

    def shown(self, results: Results) -> list[pd.DataFrame]:
        return [results.tables[FIXATION].drop(columns=["cell", "notes"])]

    def figures(self, results: Results) -> Iterator[Drawing]:
        table = results.tables[FIXATION]
        yield from finite.fixation_curves(table, results.summary, results.sweep.attrs["axes"])
        yield from finite.invasions(table)

    def sentences(self, results: Results) -> Iterator[str]:
        pairs = results.tables[FIXATION].groupby(["mutant", "resident"], sort=False)
        for (mutant, resident), own in islice(pairs, MOST_NAMED):
            chance = spread(own.probability, own.label, ".3g", len(results.summary))
            yield (
                f"The chance that one {quoted(mutant)} mutant takes over from {quoted(resident)} "
                f"residents, its fixation probability, {chance}. {_against_neutral(own)}"
            )
        yield from the_rest(len(pairs), "pair", FIXATION)


def _against_neutral(rows: pd.DataFrame) -> str:
    if len(rows) == 1:
        return f"A neutral mutant's is {rows.neutral.iloc[0]:.3g}."
    is_favoured = finite.is_favoured(rows)
    where = "every cell" if is_favoured.all() else "no cell"
    if is_favoured.any() and not is_favoured.all():
        where = named(rows[is_favoured])
    # An estimate within its error of the neutral chance may lie on either side.
    surely = "surely " if rows.error.any() else ""
    return f"That {surely}beats a neutral mutant in {where}."


class Stationary(Section):
    """Where a finite population spends its time."""

    title = "The stationary law"
    about = "The table has the mean shares under the law, with perfect information."
    needs = "stationary_probability"
    files: ClassVar = {STATIONARY: "the long-run probability of each count of players"}
    is_answer = True

    def tables(self, results: Results) -> Tables:
        return {STATIONARY: stationary_laws(results.sweep)}

    def shown(self, results: Results) -> list[pd.DataFrame]:
        sweep = results.sweep
        means = _mean_shares(results)
        columns = [f"share of {name}" for name in strategy_columns(sweep)]
        table = pd.DataFrame(list(means.values()), columns=columns)
        table.insert(0, "label", sweep.label.values[list(means)])
        return [table]

    def figures(self, results: Results) -> Iterator[Drawing]:
        return finite.stationary(finite.laws_of(results.sweep))

    def sentences(self, results: Results) -> Iterator[str]:
        means = _mean_shares(results)
        for number in spaced_evenly(list(means), MOST_NAMED):
            cell = results.sweep.isel(cell=number)
            where = within(cell.label.item(), len(results.summary))
            state = as_state(means[number], strategy_names(cell))
            yield f"In the long run, with perfect information, the mean shares{where} are {state}."
        yield from the_rest(len(means), "cell", STATIONARY)


def _mean_shares(results: Results) -> dict[int, np.ndarray]:
    """Return the mean shares under each cell's law, by the cell's number."""
    means = {}
    for _, law in results.tables[STATIONARY].groupby("cell"):
        counts = law.drop(columns=["cell", "label", "probability"]).to_numpy(float, na_value=np.nan)
        means[law.cell.iloc[0]] = law.probability.to_numpy() @ counts / np.nansum(counts[0])
    return means
