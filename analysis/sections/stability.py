"""How fast agents may revise: by bisection among the agents, and by the linearised loop."""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd

from analysis.figures import critical, stability
from analysis.figures.style import Drawing
from analysis.labels import in_plain
from analysis.sections.base import Results, Section, Tables
from analysis.sections.wording import spread, within_some
from analysis.tables.critical_fit import critical_rates, fit_power_laws, fittable, without_rate

RATES = "critical_rates.csv"
FIT = "critical_fit.csv"
_WORST_USEFUL_FACTOR = 1.5
"""A law that misses half of the set-ups by more than this is not stated."""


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
        rates = results.tables[RATES]
        yield from _on_critical_rates(rates)
        if FIT in results.tables:
            yield from _on_the_law(fittable(rates), results.tables[FIT])


def _on_critical_rates(rates: pd.DataFrame) -> Iterator[str]:
    """Yield the rates that were bracketed, and where the rates that were tried did not suffice."""
    where = partial(within_some, cells=len(rates))
    known = rates[rates.unsettled_rate.notna()]
    if len(known) == 1:
        low, high = known[["critical_rate", "unsettled_rate"]].iloc[0]
        yield f"The critical rate{where(known)} lies between {low:.3g} and {high:.3g}."
    elif len(known):
        found = spread(known.critical_rate, known.label, ".3g", len(rates))
        yield f"The largest rate at which most runs settle {found}."
    always = rates[rates.critical_rate.notna() & rates.unsettled_rate.isna()]
    if len(always):
        yield f"Most runs{where(always)} settle even at the highest rate that was tried."
    never = rates[rates.critical_rate.isna()]
    if len(never):
        yield f"At no rate that was tried do most runs{where(never)} settle."


def _on_the_law(rates: pd.DataFrame, fits: pd.DataFrame) -> Iterator[str]:
    """Yield the power law in the mean lag, with how far the set-ups lie from it."""
    by_lag = fits[(fits.left_out == "each in turn") & (fits.predictor == "mean_lag")]
    for fit in by_lag.to_dict("records"):
        ratios = fit["coefficient"] * rates.mean_lag ** fit["exponent"] / rates.critical_rate
        errors = np.maximum(ratios, 1 / ratios)
        lag = in_plain("mean_lag")
        if np.median(errors) > _WORST_USEFUL_FACTOR:
            yield f"No power of the {lag} fits those rates."
            return
        yield (
            f"The critical rate is about {fit['coefficient']:.2g} · ({lag})^{fit['exponent']:.2f}. "
            f"Of the {len(errors):,} set-ups, half lie within a factor of {np.median(errors):.2f} "
            f"of that, and all within {errors.max():.2f}."
        )


class Loop(Section):
    """The frequency response from which the stability limit is first guessed."""

    title = "The linearised loop"
    needs = "loop_gain"

    def figures(self, results: Results) -> Iterator[Drawing]:
        return stability.loop_response(results.sweep)

    def sentences(self, results: Results) -> Iterator[str]:
        if results.sweep.attrs["metric"] == "stability_limit":
            return  # The ranking says it.
        limits = pd.DataFrame(results.sweep.stability_limit.values).median(axis=1)
        table = results.summary[["label"]].assign(limit=limits)
        # Cells that differ only in their rate share one limit.
        table = table.assign(label=table.label.map(without_rate)).drop_duplicates("label")
        finite = table[table.limit.between(0, np.inf, "neither")]
        if len(finite):
            found = spread(finite.limit, finite.label, ".3g", len(table))
            yield f"The stability limit, as a median over the seeds, {found}."
        for limit, rates in (np.inf, "Every"), (0, "No"):
            cells = table[table.limit == limit]
            if len(cells):
                where = within_some(cells, len(table))
                yield f"{rates} constant rate is stable{where}."
