"""What a sweep found, in a few sentences."""

import pandas as pd

from analysis.tables.metrics import Interval, column_interval, sign_of

_MOST_NAMED = 4


def answer(ranking: pd.DataFrame) -> list[str]:
    """`ranking` is the summary, with the best cell first."""
    return [*_best(ranking[ranking["rank"].notna()], len(ranking)), *_trouble(ranking)]


def _best(ranked: pd.DataFrame, cells: int) -> list[str]:
    if not len(ranked):
        return ["No cell has a value to be ranked by."]
    best, objective = ranked.iloc[0], ranked.ranked_by.iloc[0]
    value = f"a {objective.replace('_', ' ')} of {column_interval(best, objective):.4g}"
    if shares := [
        f"{best[n]:.1%} {n.removeprefix('share of ')}"
        for n in best.index
        if n.startswith("share of ")
    ]:
        value += f" and {', '.join(shares)}"
    if cells == 1:
        return [f"The one cell has {value}."]
    sentences = [f"The best cell is “{best.label}”, with {value}."]
    if len(ranked) > 1:
        gap = column_interval(second := ranked.iloc[1], "above_best")
        if sign_of(best.get("goal")) < 0:
            gap = Interval(-gap.mean, -gap.high, -gap.low)
        verdict = ", which these seeds cannot tell from 0" * (not gap.low > 0)
        sentences.append(f"It beats the next, “{second.label}”, by {gap:.3g}{verdict}.")
    return sentences


def _trouble(ranking: pd.DataFrame) -> list[str]:
    sentences = []
    for column, what in ("unsettled", "never settled"), ("failed", "failed"):
        cells = ranking[ranking[column] > 0].sort_values(column, ascending=False, kind="stable")
        if len(cells):
            named = ", ".join(f"“{label}”" for label in cells.label[:_MOST_NAMED])
            named += " and others" * (len(cells) > _MOST_NAMED)
            where = f" in {len(cells):,} of {len(ranking):,} cells: {named}"
            count = int(cells[column].sum())
            sentences.append(
                f"{count:,} run{'s' * (count > 1)} {what}{where * (len(ranking) > 1)}."
            )
    return sentences or ["Every run settled."]
