"""How fast agents may revise: by bisection among the agents, and by the linearised loop."""

from collections.abc import Iterator
from typing import ClassVar

from analysis.figures import critical, stability
from analysis.figures.style import Drawing
from analysis.sections.base import Results, Section, Tables
from analysis.tables.critical_fit import critical_rates, fit_power_laws

RATES = "critical_rates.csv"
FIT = "critical_fit.csv"


class CriticalRates(Section):
    """The largest constant rates that settle, and how they follow from the network."""

    title = "Critical rates"
    about = (
        "The largest constant rate at which most seeds settle, and the next rate tried. A "
        "stability limit is the median over the seeds' mean fields. Any fits are of rate = "
        "coefficient · predictor^exponent, and their errors are factors, on the graph family that "
        "was left out of the fit."
    )
    files: ClassVar = {
        RATES: "the largest constant rates that settle",
        FIT: "power laws fitted to those rates",
    }
    is_answer = True

    def applies(self, results: Results) -> bool:
        return bool(results.sweep.attrs["bisect"])

    def tables(self, results: Results) -> Tables:
        rates = critical_rates(results.sweep)
        return {RATES: rates, FIT: fit_power_laws(rates)} if len(rates) else {}

    def figures(self, results: Results) -> Iterator[Drawing]:
        yield from critical.critical_rates(results.tables[RATES], results.tables.get(FIT))
        yield from stability.theory_against_agents(results.tables[RATES])

    def sentences(self, results: Results) -> Iterator[str]:
        fit = results.tables.get(FIT)
        if fit is None:
            return
        by_lag = fit[(fit.left_out == "each in turn") & (fit.predictor == "mean_lag")]
        for row in by_lag.itertuples():
            law = f"{row.coefficient:.2g} · (mean lag)^{row.exponent:.2f}"
            yield f"The critical rate is about {law}."


class Loop(Section):
    """The frequency response from which the stability limit is first guessed."""

    title = "The linearised loop"
    needs = "loop_gain"

    def figures(self, results: Results) -> Iterator[Drawing]:
        return stability.loop_response(results.sweep)
