"""Critical rates, and how well the lag predicts them."""

import json
import re

import numpy as np
import pandas as pd
import xarray as xr

from analysis.store.dataset import configs, kind_of, swept_keys
from analysis.tables.critical_bracket import bracket, settles

PREDICTORS = {"mean_lag": "mean lag", "relaxation": "1 / (1 − spectral radius)"}
_FEWEST_TO_FIT = 3
_THEORY = ("stability_limit", "stability_period")


def critical_rates(sweep: xr.Dataset) -> pd.DataFrame:
    """Return a row for each group of cells that differ only in their constant rate."""
    settings = configs(sweep)
    runs = sweep.done.sum("seed").values
    settled = sweep.settling_time.count("seed").values
    groups: dict[str, list[int]] = {}
    for cell, config in enumerate(settings):
        if kind_of(config, "clock") == "Constant" and runs[cell]:
            groups.setdefault(json.dumps(config | {"clock": None}), []).append(cell)
    keys = [key for key in swept_keys(sweep) if key != "clock.rate"]
    rows = []
    for cells in groups.values():
        rates = [settings[cell]["clock"]["rate"] for cell in cells]
        low, high = bracket(rates, [settles(settled[cell], runs[cell]) for cell in cells])
        first = sweep.isel(cell=cells[0])
        rows.append(
            {
                "label": without_rate(first.label.item()),
                **{key: first[key].item() for key in keys},
                "family": kind_of(settings[cells[0]], "graph"),
                "mean_lag": first.mean_lag.to_series().mean(),
                "spectral_radius": first.spectral_radius.to_series().mean(),
                "critical_rate": low,
                "unsettled_rate": high,
            }
            | {name: first[name].to_series().median() for name in _THEORY if name in first}
        )
    return pd.DataFrame(rows)


def without_rate(label: str) -> str:
    """Return a cell's label without its `clock.rate`."""
    return re.sub(r"(, )?clock\.rate=[^,]*", "", label).strip(", ")


def fittable(rates: pd.DataFrame) -> pd.DataFrame:
    """Return the rows whose critical rate is bracketed and whose lag is known."""
    known = rates.unsettled_rate.notna() & rates.mean_lag.between(0, np.inf, "neither")
    return rates[known].assign(relaxation=lambda table: 1 / (1 - table.spectral_radius))


def fit_power_laws(rates: pd.DataFrame) -> pd.DataFrame:
    """Fit rate = coefficient · predictor^exponent, leaving out each graph family in turn.

    Errors are factors: 1.2 means that a prediction was 20% too high, or too low by that ratio.
    The row "each in turn" has the fit to all, and the errors of every left-out prediction.
    """
    table = fittable(rates)
    rows = []
    for predictor in PREDICTORS:
        errors = []
        for family, unseen in table.groupby("family"):
            law = _fit(table[table.family != family], predictor)
            if law:
                ratio = law[0] * unseen[predictor] ** law[1] / unseen.critical_rate
                errors.append(np.maximum(ratio, 1 / ratio))
                rows.append(_row(predictor, family, law, errors[-1]))
        law = _fit(table, predictor)
        if law:
            pooled = pd.concat(errors) if errors else pd.Series(dtype=float)
            rows.append(_row(predictor, "each in turn", law, pooled))
    return pd.DataFrame(rows)


def _fit(table: pd.DataFrame, predictor: str) -> tuple[float, float] | None:
    table = table.dropna(subset=predictor)
    if len(table) < _FEWEST_TO_FIT or table[predictor].max() < 1.05 * table[predictor].min():
        return None
    from scipy.stats import theilslopes

    # Medians, so that one odd family does not tilt the line for all the others.
    logs = np.log(table.critical_rate), np.log(table[predictor])
    exponent, intercept, *_ = theilslopes(*logs, method="joint")
    return float(np.exp(intercept)), float(exponent)


def _row(predictor: str, left_out: str, law: tuple[float, float], errors: pd.Series) -> dict:
    return {
        "predictor": predictor,
        "left_out": left_out,
        "coefficient": law[0],
        "exponent": law[1],
        "tested_on": len(errors),
        "median_error": errors.median(),
        "worst_error": errors.max(),
    }
