"""Which keys matter: shares of the variance on a grid, and Sobol's indices among samples."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
import pandas as pd

from analysis.figures import causes
from analysis.figures.style import Drawing
from analysis.labels import in_plain, labelled
from analysis.sections.base import Results, Section, Tables
from analysis.sections.wording import MOST_NAMED, listed, percent
from analysis.store.dataset import opening_of
from analysis.tables.comparability import fair_metric, unlike_keys
from analysis.tables.effects import REST, SEED, effects
from analysis.tables.sensitivity import sensitivity

EFFECTS = "effects.csv"
INDICES = "sensitivity.csv"
NOISE = "sensitivity_noise.csv"
_WORTH_NAMING = 0.02


class Effects(Section):
    """The share of each metric's variance that is due to each axis of a grid."""

    title = "Effects"
    files: ClassVar = {EFFECTS: "the share of each metric's variance that is due to each axis"}
    is_general = True

    def leads(self, results: Results) -> bool:
        return "effects" in opening_of(results.sweep)["lead_figure"]

    def tables(self, results: Results) -> Tables:
        table = effects(results.sweep)
        return {} if table is None else {EFFECTS: table}

    def shown(self, results: Results) -> list[pd.DataFrame]:
        return []  # The figure has every number.

    def figures(self, results: Results) -> Iterator[Drawing]:
        return causes.effects(results.tables[EFFECTS])

    def sentences(self, results: Results) -> Iterator[str]:
        sweep = results.sweep
        if "game" in unlike_keys(sweep):  # Their units differ, and would decide every share.
            return iter(())
        metric = fair_metric(sweep, sweep.attrs["metric"])
        return _by_shares(results.tables[EFFECTS], metric, results.summary.runs.min() > 1)


class Sensitivity(Section):
    """Sobol's indices of the sampled keys."""

    title = "Sobol's indices"
    about = (
        "The share of the variance of the cells' means that a key causes alone (first), and with "
        'all others (total). Seed noise can add up to "noise in means" to a total.'
    )
    needs = "sobol_cells"
    files: ClassVar = {
        INDICES: "Sobol's indices, with 95% intervals",
        NOISE: "how much of each metric's variance is seed noise",
    }

    def leads(self, results: Results) -> bool:
        return True

    def tables(self, results: Results) -> Tables:
        return dict(zip(self.files, sensitivity(results.sweep), strict=True))

    def figures(self, results: Results) -> Iterator[Drawing]:
        if INDICES in results.tables:
            metric = fair_metric(results.sweep, results.sweep.attrs["metric"])
            yield from causes.sensitivity(results.tables[INDICES], metric)

    def sentences(self, results: Results) -> Iterator[str]:
        sweep = results.sweep
        return _by_indices(results.tables, fair_metric(sweep, sweep.attrs["metric"]))


def _by_shares(table: pd.DataFrame, metric: str, has_seeds: bool) -> Iterator[str]:
    if metric not in table.metric.values:
        return
    shares = table[table.metric == metric].set_index("key").share
    if len(shares) <= 3:
        return  # One axis has no rival.
    named = shares.drop([REST, SEED]).nlargest(MOST_NAMED)
    parts = []
    for key, share in named.items():
        if share >= _WORTH_NAMING or key == named.index[0]:
            cause = " and ".join(map(labelled, key.split(":")))
            if ":" in key:
                cause += " together"
            parts.append(f"{percent(share)} to {cause}")
    parts[0] = parts[0].replace(" to ", " is due to ", 1)
    opening = f"Of the variance in {in_plain(metric)}, {', '.join(parts)}"
    if has_seeds:
        yield f"{opening}, and {percent(shares[SEED])} to the seeds."
    else:
        yield f"{opening}. One seed cannot show how much of that is luck."


def _by_indices(tables: Tables, objective: str) -> Iterator[str]:
    table = tables.get(INDICES)
    if table is None:
        return
    table, noise = (one.assign(where=one.get("where", "")) for one in (table, tables[NOISE]))
    for trust in noise[noise.metric.isin([objective, "settled"])].head(MOST_NAMED).itertuples():
        rows = table[(table.metric == trust.metric) & (table["where"] == trust.where)]
        rows = rows.dropna(subset="total").sort_values("total", ascending=False)
        what = (
            "Whether a run settles"
            if trust.metric == "settled"
            else f"The {in_plain(trust.metric)}"
        )
        if trust.where:
            what += f", with {labelled(trust.where)},"
        if rows.empty:
            yield f"{what} has no indices: it does not vary, or too many runs lack it."
            continue
        seeds = f"Seed noise is {trust.seed_share:.0%} of a run's variance"
        seeds = seeds if pd.notna(trust.seed_share) else "One seed cannot show the seed noise"
        lost = ""
        if trust.left_out:
            lost = f", and {trust.left_out} samples with missing runs are left out"
        yield f"{what} {_dependence(rows, np.nan_to_num(trust.noise_in_means))}. {seeds}{lost}."


def _dependence(rows: pd.DataFrame, noise: float) -> str:
    """Name only keys whose total index clears the noise, and a first only if it clears the rest."""
    clear = rows[rows.total_low > noise].head(3)
    if clear.empty:
        return "has no total index that is surely above the noise: take more samples"
    keys = [f"{labelled(row.key)} ({row.total:.2f})" for row in clear.itertuples()]
    if not clear.total_low.iloc[0] > rows.total_high.drop(clear.index[0]).max():
        return f"depends, by total index, on {listed(keys)}" + (
            ", but these samples do not tell on which key most" if len(rows) > 1 else ""
        )
    return f"depends most, by total index, on {keys[0]}" + (
        f", and also on {listed(keys[1:])}" if keys[1:] else ""
    )
