"""The cells, ranked and compared."""

from collections.abc import Iterator
from typing import ClassVar

import pandas as pd

from analysis.figures import comparisons, samples, search
from analysis.figures.side_by_side import side_by_side
from analysis.figures.style import Drawing
from analysis.labels import in_plain, labelled
from analysis.sections.base import Results, Section, Tables
from analysis.sections.wording import counted
from analysis.store.dataset import design_of
from analysis.store.layout import LATEX, METRICS, SUMMARY, TRIALS
from analysis.tables.key_values import varying
from analysis.tables.metrics import Interval, column_interval, per_cell, per_run, sign_of


class Ranking(Section):
    """The cells in order of the sweep's metric. Other sections build on its summary."""

    title = "Ranking"
    template = "ranking.html"
    other_files: ClassVar = {LATEX: "the ranking as a LaTeX table"}
    files: ClassVar = {
        SUMMARY: "a row for each cell, with 95% intervals",
        METRICS: "a row for each cell and seed",
    }

    def tables(self, results: Results) -> Tables:
        return {METRICS: per_run(results.sweep), SUMMARY: per_cell(results.sweep)}

    def shown(self, results: Results) -> list[pd.DataFrame]:
        return []  # Its template lays out the summary.

    def sentences(self, results: Results) -> list[str]:
        ranking = results.summary.sort_values("rank", kind="stable")
        found = _best(ranking[ranking["rank"].notna()], len(ranking))
        if "game" in ranking and ranking["game"].nunique() > 1:
            found.append("The cells play different games, so compare only those of one game.")
        return found


class Comparisons(Section):
    """The metrics against the keys that vary."""

    title = "Comparisons"

    def figures(self, results: Results) -> Iterator[Drawing]:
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
        yield from comparisons.curves(summary, axes)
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


def _best(ranked: pd.DataFrame, cells: int) -> list[str]:
    if not len(ranked):
        return ["No cell has a value to be ranked by."]
    best = ranked.iloc[0]
    objective = ranked.ranked_by.iloc[0]
    value = f"its {in_plain(objective)} is {column_interval(best, objective):.4g}"
    shares = [
        f"{best[n]:.1%} {n.removeprefix('share of ')}"
        for n in best.index
        if n.startswith("share of ")
    ]
    if shares:
        value += f", with {', '.join(shares)}"
    if cells == 1:
        return [f"There is one cell, and {value}."]
    sentences = [f"The best cell is “{labelled(best.label)}”: {value}."]
    others = ranked.iloc[1:]
    unpaired = int(others.above_best_mean.isna().sum())
    if unpaired:  # As after a merge, or where runs lack the metric.
        sentences.append(f"It has no seed to pair with {counted(unpaired, 'other cell')}.")
        others = others[others.above_best_mean.notna()]
    gaps = column_interval(others, "above_best")
    if sign_of(best.get("goal")) < 0:
        gaps = Interval(-gaps.mean, -gaps.high, -gaps.low)
    ties = int((~(gaps.low > 0)).sum())
    if ties:
        return [*sentences, f"These seeds cannot tell {counted(ties, 'other cell')} from it."]
    if len(others) and not unpaired:
        gap = Interval(*(column.iloc[0] for column in gaps))
        sentences.append(f"It beats the next, “{labelled(others.label.iloc[0])}”, by {gap:.3g}.")
    return sentences
