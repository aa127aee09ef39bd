"""How large a share of faulty agents a set-up stands, and what they cost."""

from collections.abc import Iterator
from typing import Any, ClassVar

import pandas as pd

from analysis.figures import robustness
from analysis.figures.style import Drawing
from analysis.labels import in_plain, labelled, plain_number
from analysis.sections.base import Results, Section, Tables
from analysis.sections.wording import some_of
from analysis.store.dataset import design_of, opening_of
from analysis.tables.comparability import fair_metric
from analysis.tables.robustness import fault_shares, tolerated

TOLERATED = "tolerated.csv"
_STRUCK = {
    "blinded": "blinded leaders",
    "stubborn": "stubborn agents",
    "crashed": "crashed agents",
}


class Faults(Section):
    """The shares of faulty agents at which runs settle, among those that were tried."""

    title = "Faults tolerated"
    about = (
        "The largest share up to which most runs settle, and the next that was tried. Where there "
        "is no next, larger shares may settle too."
    )
    files: ClassVar = {TOLERATED: "the shares of faults that were tried, up to which runs settle"}

    def applies(self, results: Results) -> bool:
        return not design_of(results.sweep).sampled

    def leads(self, results: Results) -> bool:
        return "faults" in opening_of(results.sweep)["lead_figure"]

    def tables(self, results: Results) -> Tables:
        shares = fault_shares(results.sweep, results.summary)
        metric = fair_metric(results.sweep, "cost")
        return {TOLERATED: tolerated(shares, metric)} if len(shares) else {}

    def figures(self, results: Results) -> Iterator[Drawing]:
        shares = fault_shares(results.sweep, results.summary)
        yield robustness.against_faults(shares, fair_metric(results.sweep, "cost"))

    def sentences(self, results: Results) -> Iterator[str]:
        metric = fair_metric(results.sweep, "cost")
        for faults, rows in results.tables[TOLERATED].groupby("faults"):
            name = str(faults)
            struck = labelled(name) if labelled(name) != name else _STRUCK.get(name, name)
            yield from _on_settling(rows, struck)
            if len(rows) == 1:
                yield from _on_the_price(rows.iloc[0], metric)


def _on_settling(rows: pd.DataFrame, struck: str) -> Iterator[str]:
    """Yield what the set-ups stand that stand most, and those that stand least."""
    rows = rows.sort_values("tolerated", ascending=False, kind="stable")
    verdicts = pd.Series(list(map(_verdict, rows.itertuples())), rows.index)
    if verdicts.nunique() == 1:
        where = f", in each of {len(rows):,} set-ups" if len(rows) > 1 else ""
        yield f"With {struck}{where}, {verdicts.iloc[0]}."
        return
    for verdict in verdicts.unique()[[0, -1]]:
        own = rows[verdicts == verdict]
        pairs = zip(own.estimator, own.setting, strict=True)
        set_ups = (", ".join(filter(None, pair)) or "the defaults" for pair in pairs)
        yield f"With {struck} under {some_of(set_ups)}, {verdict}."


def _verdict(row: Any) -> str:
    if pd.isna(row.tolerated):
        return f"half or more of the runs never settle even at a share of {_share(row.fails_at)}"
    if pd.isna(row.fails_at):
        return f"most runs settle at every share that was tried, up to {_share(row.tolerated)}"
    return (
        f"most runs settle up to a share of {_share(row.tolerated)}, and not at "
        f"{_share(row.fails_at)}"
    )


def _on_the_price(row: pd.Series, metric: str) -> Iterator[str]:
    if row.least_share < row.most_share:
        yield (
            f"From a share of {_share(row.least_share)} to {_share(row.most_share)}, the mean "
            f"{in_plain(metric)} goes from {plain_number(row[f'{metric}_at_least_share'])} to "
            f"{plain_number(row[f'{metric}_at_most'])}."
        )


def _share(share: float) -> str:
    return f"{100 * share:.4g}%"
