"""Our results beside the paper's claims, and beside other published values."""

from collections.abc import Iterator
from contextlib import suppress
from typing import ClassVar

from analysis.figures import paper
from analysis.figures.style import Drawing
from analysis.labels import labelled
from analysis.sections.base import Results, Section, Tables
from analysis.sections.wording import listed
from analysis.tables.claims import evaluate_claims
from analysis.tables.literature import compare_with_literature
from analysis.tables.paper_cells import MissingCell, PaperCells

CLAIMS = "claims.csv"
LITERATURE = "literature.csv"


class Claims(Section):
    """The paper's figures, and a verdict on each claim that they make."""

    title = "The paper's claims"
    about = (
        "A comparison holds if the interval of the paired difference lies wholly on the claimed "
        "side of zero. A claim is as good as its worst check."
    )
    files: ClassVar = {CLAIMS: "the paper's claims, evaluated"}
    template = "claims.html"
    is_answer = True

    def applies(self, results: Results) -> bool:
        return results.sweep.attrs["paper_figures"] in paper.FIGURES

    def tables(self, results: Results) -> Tables:
        return {CLAIMS: evaluate_claims(results.sweep)}

    def figures(self, results: Results) -> Iterator[Drawing]:
        for draw in paper.FIGURES[results.sweep.attrs["paper_figures"]]:
            with suppress(MissingCell):  # The table says which.
                yield draw(PaperCells(results.sweep))

    def sentences(self, results: Results) -> Iterator[str]:
        claims = results.tables[CLAIMS].drop_duplicates("claim")
        yield from _on_departures(results)
        if len(claims) > 1:
            yield f"{(claims.verdict == 'holds').sum()} of the paper's {len(claims)} claims hold."
        for _, checks in results.tables[CLAIMS].groupby("claim"):
            first = checks.iloc[0]
            aside = checks[~checks.counts]
            sentence = f"{first.statement[:-1]}: {first.verdict}"
            if len(aside):
                agree = f"{(aside.check_verdict == 'holds').sum()} of {len(aside)}"
                sentence += (
                    " in the mean field, which alone counts, since the theorem is about "
                    f"infinitely many agents. Among the simulated agents, {agree} comparisons hold"
                )
            yield sentence + "."

    def brief(self, results: Results) -> str:
        claims = results.tables[CLAIMS].drop_duplicates("claim").itertuples()
        verdicts = ", ".join(f"{row.claim} {row.verdict}" for row in claims)
        return " ".join([*_on_departures(results), f"The paper's claims: {verdicts}"])


def _on_departures(results: Results) -> Iterator[str]:
    keys = PaperCells(results.sweep).departures()
    if keys:
        yield (
            f"This sweep departs from the paper's experiment in {listed(map(labelled, keys))}, so "
            "its verdicts are on that set-up, and not on the paper."
        )


class Literature(Section):
    """Published and exact values, and whether ours agree."""

    title = "Published values"
    about = (
        "Ours agrees if it is within four standard errors, plus 0.002 for a finite population; an "
        "exact value, to five digits. Low and high bound a 95% interval."
    )
    files: ClassVar = {LITERATURE: "our values beside the published ones"}
    is_answer = True
    sums_up = True

    def applies(self, results: Results) -> bool:
        return results.sweep.attrs["paper_figures"] == "literature"

    def tables(self, results: Results) -> Tables:
        return {LITERATURE: compare_with_literature(results.sweep)}

    def sentences(self, results: Results) -> Iterator[str]:
        agrees = results.tables[LITERATURE].verdict == "agrees"
        yield f"{agrees.sum()} of {len(agrees)} published or exact values agree with ours."

    def brief(self, results: Results) -> str:
        agrees = results.tables[LITERATURE].verdict == "agrees"
        return f"Published values: {agrees.sum()} of {len(agrees)} agree"
