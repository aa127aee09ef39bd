"""The cells, ranked and compared."""

from collections.abc import Iterator
from typing import ClassVar

import pandas as pd

from analysis.figures import comparisons, samples, search
from analysis.figures.side_by_side import side_by_side
from analysis.figures.style import Drawing, metric_name
from analysis.sections.base import Results, Section, Tables
from analysis.sections.verdict import verdict
from analysis.store.dataset import design_of
from analysis.store.layout import LATEX, METRICS, SUMMARY, TRIALS
from analysis.tables.comparability import cost_misleads, equilibria_differ
from analysis.tables.key_values import varying
from analysis.tables.metrics import per_cell, per_run, sign_of


class Ranking(Section):
    """The cells in order of the sweep's metric. Other sections build on its summary."""

    title = "Ranking"
    template = "ranking.html"
    is_general = True
    other_files: ClassVar = {LATEX: "the ranking as a LaTeX table"}
    files: ClassVar = {
        SUMMARY: "a row for each cell, with 95% intervals",
        METRICS: "a row for each cell and seed",
    }

    def tables(self, results: Results) -> Tables:
        return {METRICS: per_run(results.sweep), SUMMARY: per_cell(results.sweep)}

    def shown(self, results: Results) -> list[pd.DataFrame]:
        return []  # Its template lays out the summary.

    def sentences(self, results: Results) -> Iterator[str]:
        return verdict(results.sweep, results.summary)


class Comparisons(Section):
    """The metrics against the keys that vary."""

    title = "Comparisons"

    def figures(self, results: Results) -> Iterator[Drawing]:
        sweep = results.sweep
        warning = ""
        if sweep.attrs["metric"] == "cost" and equilibria_differ(sweep):
            warning = (
                f" The cells' equilibria differ, and {metric_name('cost', 80)} measures each "
                "against its own."
            )
        for drawing in self._of_any_design(results):
            yield drawing._replace(key=(drawing.key + warning).strip())

    def _of_any_design(self, results: Results) -> Iterator[Drawing]:
        sweep = results.sweep
        summary = results.summary
        if len(summary) > 1:
            yield comparisons.ranking(summary)
        sampled = design_of(sweep).sampled
        if sampled:
            yield from samples.of_samples(summary, sampled)
            return
        axes = varying(summary, sweep.attrs["axes"])
        if axes == ["case"]:
            yield from side_by_side(summary)
        yield from comparisons.curves(summary, axes, cost_misleads(sweep))
        # Bisection gives each set-up rates of its own, which form no grid.
        if len(axes) > 1 and not (sweep.attrs["bisect"] and "clock.rate" in axes):
            yield comparisons.heat_maps(summary, axes)


class Search(Section):
    """How `popsweep tune` came by its winner."""

    title = "The search"
    other_files: ClassVar = {
        TRIALS: "every trial of the search",
        "best.yaml": "the winner, as an experiment",
    }

    def applies(self, results: Results) -> bool:
        return TRIALS in results.tables

    def figures(self, results: Results) -> Iterator[Drawing]:
        trials = results.tables[TRIALS]
        about = results.sweep.attrs
        yield search.progress(trials, about["tuned_for"], sign_of(about["tuned_goal"]))
        yield search.trade_off(trials, results.summary)

    def sentences(self, results: Results) -> Iterator[str]:
        trials = results.tables[TRIALS]
        if (~trials.feasible & trials[results.sweep.attrs["tuned_for"]].notna()).any():
            yield "The winner had to keep within `tune.limits`, which the ranking does not check."
