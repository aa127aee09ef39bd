"""Sobol's indices of the cells' means, by the estimators of Saltelli and others (2010).

With f at the samples A and B, and at A with key i from B, the first-order index is mean(f_B · (f_i
− f_A)) / V, and the total one is mean((f_i − f_A)²) / 2V.

References
----------
A. Saltelli and others (2010). Variance based sensitivity analysis of model output. Design and
estimator for the total sensitivity index. Computer Physics Communications 181, 259–270.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.store.dataset import design_of, seeds_planned
from analysis.tables.key_values import in_words
from analysis.tables.metrics import responses

RESAMPLES = 1000
MOST_LEFT_OUT = 0.1
FEWEST_CARRYING = 20
_WORTH_A_WARNING = 0.05
"""A total index above the second should rest on at least the first number of samples."""
_COLUMNS = [f"{kind}{end}" for kind in ("first", "total") for end in ("", "_low", "_high")]


def sensitivity(sweep: xr.Dataset) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the indices, and how far each metric's can be trusted.

    Other axes add the column `where`.
    """
    design = design_of(sweep)
    groups = sweep.sobol_cells.values
    others = [key for factor in design.factors for key in factor if key not in design.sampled]
    firsts = pd.DataFrame({key: sweep[key].values[groups[:, 0, 0]] for key in [*others, "label"]})
    places = dict(zip(in_words(firsts, others), groups, strict=True)) if others else {"": groups[0]}
    indices = []
    noise = []
    for metric, values in responses(sweep).items():
        is_whole = np.isfinite(values).sum(axis=1) == seeds_planned(sweep)
        for place, cells in places.items():
            kept = cells[is_whole[cells].all(axis=1)]
            where = {"where": place} if others else {}
            is_fair = len(kept) >= max((1 - MOST_LEFT_OUT) * len(cells), 2)
            means = np.nanmean(values[kept], axis=-1)
            found = sobol(means) if is_fair else None
            for k, key in enumerate(design.sampled):
                figures = np.full(6, np.nan) if found is None else found[..., k].ravel()
                indices.append(
                    {
                        "metric": metric,
                        "key": key,
                        **dict(zip(_COLUMNS, figures, strict=True)),
                        **where,
                    }
                )
            counts: dict[str, float] = {"samples": len(kept), "left_out": len(cells) - len(kept)}
            shares = _seed_noise(values[kept[:, :2].ravel()] if is_fair else values[:0])
            counts["carrying"] = np.nan if found is None else _carrying_samples(means, found[1, 0])
            noise.append({"metric": metric, **shares, **counts, **where})
    columns = ["metric", "key", *_COLUMNS]
    if others:
        columns.append("where")
    table = pd.DataFrame(indices, columns=columns)
    trust = pd.DataFrame(noise)
    table.attrs["notes"] = _notes(trust) if noise else []
    return table, trust


def sobol(f: np.ndarray) -> np.ndarray | None:
    """Return Sobol's indices, or None if f does not vary.

    Their axes are the kind (first, total), the figure (estimate, low, high) and the key.

    `f` has a row for each sample, of A, B and each key. An interval spans two that resample the
    rows: the symmetric bootstrap-t, which allows for a spread that is small by luck, and the
    percentile one. It is cut off at ±1.
    """
    if not f[:, :2].var() > 1e-24 * np.abs(f).max() ** 2:
        return None
    f = f - f[:, :2].mean()
    f = f / f[:, :2].std()
    samples = len(f)
    change = f[:, 2:] - f[:, :1]
    rng = np.random.default_rng(0)
    terms = np.hstack([f[:, 1:2] * change, change**2 / 2])
    squares = (f[:, :2] ** 2).mean(axis=1, keepdims=True)

    def indices_and_errors(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the indices and their standard errors.

        An index is a ratio of two sums, whose standard error the delta method gives.
        """
        variance = max((counts @ squares).item(), 1e-100)
        indices = counts @ terms / variance
        return indices, np.sqrt(counts @ (terms - indices * squares) ** 2) / variance

    index, error = indices_and_errors(np.ones(samples))
    draws = rng.multinomial(samples, np.full(samples, 1 / samples), size=RESAMPLES)
    again, errors = map(np.array, zip(*map(indices_and_errors, draws), strict=True))
    reach = error * np.quantile(np.abs(again - index) / np.maximum(errors, 1e-100), 0.95, axis=0)
    low, high = np.quantile(again, [0.025, 0.975], axis=0)
    low = np.minimum(index, np.minimum(low, index - reach).clip(-1, 1))
    high = np.maximum(index, np.maximum(high, index + reach).clip(-1, 1))
    return np.reshape([index, low, high], (3, 2, -1)).transpose(1, 0, 2)


def _carrying_samples(f: np.ndarray, totals: np.ndarray) -> float:
    """Return Kish's effective number of samples behind a total index.

    It is the least among the indices that count.
    """
    terms = (f[:, 2:] - f[:, :1])[:, totals >= _WORTH_A_WARNING] ** 2
    terms /= terms.sum(axis=0)
    return float((1 / (terms**2).sum(axis=0)).min(initial=len(f)))


def _seed_noise(values: np.ndarray) -> dict[str, Any]:
    """Return its share of the variance, both of single runs and of their means."""
    counts = np.isfinite(values).sum(axis=1)
    if not len(values) or counts.min() < 2 or not np.nanvar(np.nanmean(values, axis=1)):
        return {"seed_share": np.nan, "noise_in_means": np.nan}
    within = np.nanvar(values, axis=1, ddof=1)
    spread = np.nanmean(values, axis=1).var()
    in_means = min((within / counts).mean(), spread)
    return {
        "seed_share": within.mean() / (spread - in_means + within.mean()),
        "noise_in_means": in_means / spread,
    }


def _notes(trust: pd.DataFrame) -> list[str]:
    lost = (
        (trust.left_out / (trust.samples + trust.left_out)).groupby(trust.metric, sort=False).max()
    )
    cause = (
        "samples have a run that failed, or that lacks the metric, as one that never settles does"
    )
    some = lost[(lost > 0) & (lost <= MOST_LEFT_OUT)]
    many = lost[lost > MOST_LEFT_OUT]
    thin = trust.metric[trust.carrying < FEWEST_CARRYING].unique()
    notes = [
        f"The indices of {', '.join(some.index)} may be biased: up to {some.max():.1%} of the "
        f"{cause}, and are left out.",
        f"There are no indices for {', '.join(many.index)}: over {MOST_LEFT_OUT:.0%} of "
        f"the {cause}.",
        f"The intervals of the indices of {', '.join(thin)} may be too narrow: fewer than "
        f"{FEWEST_CARRYING} samples carry some of them (`carrying` in sensitivity_noise.csv). "
        "Raise samples.",
    ]
    return [note for note, metrics in zip(notes, (some, many, thin), strict=True) if len(metrics)]
