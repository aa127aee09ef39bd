"""Finite populations: fixation, and the stationary law."""

from collections.abc import Iterator
from itertools import islice
from typing import ClassVar

import numpy as np
import pandas as pd

from analysis.figures import finite
from analysis.figures.style import Drawing, spaced_evenly
from analysis.sections.base import Results, Section, Tables
from analysis.sections.wording import MOST_NAMED, as_point, within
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

    def sentences(self, results: Results) -> Iterator[str]:
        pairs = results.tables[FIXATION].groupby(["mutant", "resident"], sort=False)
        for (mutant, resident), own in islice(pairs, MOST_NAMED):
            ends = dict.fromkeys(f"{end:.3g}" for end in own.probability.agg(["min", "max"]))
            favoured = int(finite.is_favoured(own).sum())
            if len(own) > 1:
                verdict = f"That beats a neutral mutant in {favoured} of {len(own)} cells."
            else:
                verdict = f"A neutral mutant's is {own.neutral.iloc[0]:.3g}."
            yield (
                f"The chance that one “{mutant}” mutant takes over from “{resident}” residents, "
                f"its fixation probability, is {' to '.join(ends)}. {verdict}"
            )


class Stationary(Section):
    """Where a finite population spends its time."""

    title = "The stationary law"
    needs = "stationary_probability"
    is_answer = True

    def figures(self, results: Results) -> Iterator[Drawing]:
        return finite.stationary(finite.laws_of(results.sweep))

    def sentences(self, results: Results) -> Iterator[str]:
        for label, law in spaced_evenly(finite.laws_of(results.sweep), MOST_NAMED):
            counts = law.counts.values[:, law.counts.values[0] >= 0]
            chances = np.nan_to_num(law.probability.values)
            means = chances @ counts / counts[0].sum()
            yield (
                f"In the long run the mean shares{within(label, len(results.summary))} are "
                f"{as_point(means)}."
            )
