"""Sobol's indices of the cells' means, by the estimators of Saltelli and others (2010).

With f at the samples A and B, and at A with key i from B, the first-order index is
mean(f_B · (f_i − f_A)) / V, and the total one is mean((f_i − f_A)²) / 2V.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.store.dataset import design_of, seeds_planned
from analysis.tables.metrics import in_words, responses

RESAMPLES, MOST_LEFT_OUT = 400, 0.1
_COLUMNS = [f"{kind}{end}" for kind in ("first", "total") for end in ("", "_low", "_high")]


def sensitivity(sweep: xr.Dataset) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The indices, and how far each metric's can be trusted. Other axes add the column `where`."""
    design, groups = design_of(sweep), sweep.sobol_cells.values
    others = [key for factor in design.factors for key in factor if key not in design.sampled]
    firsts = pd.DataFrame({key: sweep[key].values[groups[:, 0, 0]] for key in others})
    places = dict(zip(in_words(firsts, others), groups, strict=True)) if others else {"": groups[0]}
    indices, noise = [], []
    for metric, values in responses(sweep).items():
        is_whole = np.isfinite(values).sum(axis=1) == seeds_planned(sweep)
        for place, cells in places.items():
            kept, where = cells[is_whole[cells].all(axis=1)], {"where": place} if others else {}
            is_fair = len(kept) >= max((1 - MOST_LEFT_OUT) * len(cells), 2)
            found = sobol(np.nanmean(values[kept], axis=-1)) if is_fair else None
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
            counts = {"samples": len(kept), "left_out": len(cells) - len(kept)}
            shares = _seed_noise(values[kept[:, :2].ravel()] if is_fair else values[:0])
            noise.append({"metric": metric, **shares, **counts, **where})
    columns = ["metric", "key", *_COLUMNS, *["where"] * bool(others)]
    table, trust = pd.DataFrame(indices, columns=columns), pd.DataFrame(noise)
    table.attrs["notes"] = _notes(trust) if noise else []
    return table, trust


def sobol(f: np.ndarray) -> np.ndarray | None:
    """By kind (first, total), figure (estimate, low, high) and key. None if f does not vary.

    `f` has a row for each sample, of A, B and each key. The intervals resample the rows.
    """
    if not f[:, :2].var() > 1e-24 * np.abs(f).max() ** 2:
        return None
    f = f - f[:, :2].mean()
    change, rng = f[:, 2:] - f[:, :1], np.random.default_rng(0)
    terms = np.stack([f[:, 1:2] * change, change**2 / 2], axis=1)
    squares = (f[:, :2] ** 2).mean(axis=1)

    def indices(weights: np.ndarray) -> np.ndarray:
        return np.tensordot(weights, terms, 1) / max(weights @ squares, 1e-300)

    draws = (
        np.bincount(rng.integers(len(f), size=len(f)), minlength=len(f)) for _ in range(RESAMPLES)
    )
    ends = np.quantile(list(map(indices, draws)), [0.025, 0.975], axis=0)
    return np.stack([indices(np.ones(len(f))), *ends], axis=1)


def _seed_noise(values: np.ndarray) -> dict[str, Any]:
    """Its share of the variance of single runs, and of that of the means that the indices use."""
    counts = np.isfinite(values).sum(axis=1)
    if not len(values) or counts.min() < 2 or not np.nanvar(np.nanmean(values, axis=1)):
        return {"seed_share": np.nan, "noise_in_means": np.nan}
    within, spread = np.nanvar(values, axis=1, ddof=1), np.nanmean(values, axis=1).var()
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
    some, many = lost[(lost > 0) & (lost <= MOST_LEFT_OUT)], lost[lost > MOST_LEFT_OUT]
    notes = [
        f"The indices of {', '.join(some.index)} may be biased: up to {some.max():.1%} of the "
        f"{cause}, and are left out.",
        f"There are no indices for {', '.join(many.index)}: over {MOST_LEFT_OUT:.0%} of "
        f"the {cause}.",
    ]
    return [note for note, metrics in zip(notes, (some, many), strict=True) if len(metrics)]
