"""How long each strategy prevails, when mutants are rare."""

from collections.abc import Iterator
from itertools import permutations
from typing import ClassVar

import numpy as np
import pandas as pd

from analysis.figures.finite import MOST_PANELS, invasions
from analysis.figures.style import Drawing, spaced_evenly
from analysis.sections.base import Results, Section, Tables
from analysis.sections.wording import MOST_NAMED, quoted, the_rest, within

RARE_MUTATION = "rare_mutation.csv"
_MOST_DRAWN = 6


class RareMutation(Section):
    """The rare-mutation law, drawn on the invasion diagram."""

    title = "When mutants are rare"
    about = (
        "Each mutant takes over or dies out before the next appears. A strategy's abundance is the "
        f"share of the time that everyone plays it. A cell's {_MOST_DRAWN} most abundant are shown."
    )
    needs = "rare_mutation_probability"
    files: ClassVar = {RARE_MUTATION: "each strategy's abundance when mutants are rare"}
    is_answer = True

    def tables(self, results: Results) -> Tables:
        sweep = results.sweep
        abundances = sweep.rare_mutation_probability.values
        cells, strategies = np.nonzero(np.isfinite(abundances))
        names = sweep.strategy_name.broadcast_like(sweep.rare_mutation_probability).values
        columns = {"cell": cells, "label": sweep.label.values[cells], "number": strategies + 1}
        columns |= {
            "strategy": names[cells, strategies],
            "abundance": abundances[cells, strategies],
        }
        return {RARE_MUTATION: pd.DataFrame(columns)}

    def shown(self, results: Results) -> list[pd.DataFrame]:
        return [_most_abundant(results).drop(columns=["cell", "number"])]

    def figures(self, results: Results) -> Iterator[Drawing]:
        rows = []
        for cell, own in spaced_evenly(list(_most_abundant(results).groupby("cell")), MOST_PANELS):
            advantage = results.sweep.rare_mutation_advantage[cell].values
            for mutant, resident in permutations(own.itertuples(), 2):
                row = {"cell": cell, "label": mutant.label, "abundance": mutant.abundance}
                row |= {"mutant": mutant.strategy, "resident": resident.strategy}
                times_neutral = advantage[mutant.number - 1, resident.number - 1]
                rows.append(row | {"probability": times_neutral, "neutral": 1.0, "error": 0.0})
        return invasions(pd.DataFrame(rows), "rare_mutation")

    def sentences(self, results: Results) -> Iterator[str]:
        cells = [own for _, own in _most_abundant(results).groupby("cell")]
        for own in spaced_evenly(cells, MOST_NAMED):
            first, second = list(own.itertuples())[:2]
            yield (
                f"When mutants are rare{within(first.label, len(results.summary))}, everyone plays "
                f"{quoted(first.strategy)} {100 * first.abundance:.3g}% of the time, and "
                f"{quoted(second.strategy)} {100 * second.abundance:.3g}%."
            )
        yield from the_rest(len(cells), "cell", RARE_MUTATION)


def _most_abundant(results: Results) -> pd.DataFrame:
    ranked = results.tables[RARE_MUTATION].sort_values(
        ["cell", "abundance"], ascending=[True, False]
    )
    return ranked.groupby("cell").head(_MOST_DRAWN)
