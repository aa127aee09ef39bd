"""Finite populations: fixation, and the stationary law."""

from collections.abc import Iterator
from typing import ClassVar

import pandas as pd

from analysis.figures import finite
from analysis.figures.style import Drawing
from analysis.sections.base import Results, Section, Tables
from analysis.tables.states import fixations

FIXATION = "fixation.csv"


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


class Stationary(Section):
    """Where a finite population spends its time."""

    title = "The stationary law"
    needs = "stationary_probability"
    is_answer = True

    def figures(self, results: Results) -> Iterator[Drawing]:
        return finite.stationary(finite.laws_of(results.sweep))
