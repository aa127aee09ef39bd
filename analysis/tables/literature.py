"""Published results, beside what the cases of `experiment=literature` gave."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.store.dataset import configs
from analysis.tables.metrics import interval

Finding = tuple[str, float, Any]
"""A quantity, its published value, and ours for each seed."""
_WARM_UP = 20
_LARGEST_ERROR = 0.02
"""With a larger standard error, anything would agree."""
_MOST_STANDARD_ERRORS, _FINITE_POPULATION = 4, 0.002


def compare_with_literature(sweep: xr.Dataset) -> pd.DataFrame:
    rows = []
    for index, case in enumerate(sweep.case.values if "case" in sweep.coords else []):
        cell = sweep.isel(cell=index, seed=sweep.done.values[index])
        if case not in _CASES or not cell.sizes["seed"]:
            continue
        findings, source = _CASES[case]
        x = cell.x.dropna("time", how="all").dropna("strategy", how="all")
        for quantity, published, values in findings(
            x.sel(time=slice(_WARM_UP, None)), configs(cell)[0]
        ):
            mean, low, high = interval(values)
            error = np.std(values, ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
            is_close = abs(mean - published) <= _MOST_STANDARD_ERRORS * error + _FINITE_POPULATION
            row = {"case": cell.label.item(), "quantity": quantity, "published": published}
            row |= {"ours": mean, "low": low, "high": high}
            is_sharp = error <= _LARGEST_ERROR * max(abs(published), 1)
            verdict = (
                "DIFFERS" if error >= 0 and not is_close else "agrees" if is_sharp else "too noisy"
            )
            rows.append(row | {"verdict": verdict, "source": source})
    return pd.DataFrame(rows)


def _centipede(x: xr.DataArray, config: dict[str, Any]) -> Iterator[Finding]:
    rest = (0.113625, 0.501712, 0.384663, 0.337084, 0.419741, 0.243175)
    for place, (name, share) in enumerate(
        zip(["x1", "x2", "x3", "y1", "y2", "y3"], rest, strict=True)
    ):
        yield f"rest point, {name}", share, x[:, :, place].mean("time").values
    # Fluctuations about the rest point decay as its Jacobian says. Its trace and its eigenvalues'
    # product are measured well, where each eigenvalue alone is not.
    published = np.array(
        [-1.1411 + 0.3277j, -1.1411 - 0.3277j, -0.8589 + 0.3277j, -0.8589 - 0.3277j]
    )
    step = config["record_every"] * config["clock"]["rate"]
    with np.errstate(all="ignore"):  # A run that is cut short shows no decay.
        found = np.array([_decay_rates(path[:, [0, 1, 3, 4]]) / step for path in x.values])
        sums, products = found.sum(axis=1).real, found.prod(axis=1).real
    yield "eigenvalues, sum", published.sum().real, sums
    yield "eigenvalues, product", published.prod().real, products


def _decay_rates(path: np.ndarray) -> np.ndarray:
    centred = path - path.mean(axis=0)
    one_step = np.linalg.lstsq(centred[:-1], centred[1:])[0]
    return np.log(np.linalg.eigvals(one_step).astype(complex))


def _sampled_best_response(x: xr.DataArray, config: dict[str, Any]) -> Iterator[Finding]:
    yield "final share of strategy 3", 1.0, x[:, -1, 2].values


def _birth_and_death(x: xr.DataArray, config: dict[str, Any]) -> Iterator[Finding]:
    """μ_k / μ_0 = Π (N − j + 1) / j · ρ₀₁((j − 1) / N) / ρ₁₀(j / N), here for logit."""
    agents, A = config["agents"], np.array(config["game"]["A"])
    shares = np.arange(agents + 1) / agents
    gain = (A[1] - A[0]) @ [1 - shares, shares]
    up = 1 / (1 + np.exp(-gain / config["rule"]["temperature"]))
    j = np.arange(1, agents + 1)
    yield from _law_of_count(x, np.cumprod([1, *((agents - j + 1) / j * up[:-1] / (1 - up[1:]))]))


def _gibbs(x: xr.DataArray, config: dict[str, Any]) -> Iterator[Finding]:
    """On a ring, a profile's weight is exp(Σ over links of A[s_i][s_j] / (2η))."""
    if config["agents"] > 16:
        return
    profiles = np.array(list(itertools.product([0, 1], repeat=config["agents"])))
    potential = np.array(config["game"]["A"])[profiles, np.roll(profiles, 1, axis=1)].sum(axis=1)
    weights = np.exp(potential / (2 * config["rule"]["temperature"]))
    yield from _law_of_count(x, np.bincount(profiles.sum(axis=1), weights))


def _law_of_count(x: xr.DataArray, weights: np.ndarray) -> Iterator[Finding]:
    counts = np.round(x.values[:, :, 1] * (len(weights) - 1))
    for count, chance in enumerate(weights / weights.sum()):
        yield f"time with {count} on strategy 2", chance, (counts == count).mean(axis=1)


_CASES = {
    "centipede": (
        _centipede,
        "Sandholm, Izquierdo and Izquierdo, Best Experienced Payoff Dynamics and Cooperation in "
        "the Centipede Game",
    ),
    "sampled best response": (
        _sampled_best_response,
        "Sandholm, Population Games and Deterministic Evolutionary Dynamics, Example 13.25",
    ),
    "two strategies": (
        _birth_and_death,
        "Sandholm, Stochastic Evolutionary Game Dynamics, Theorem 5.3",
    ),
    "ring": (_gibbs, "The Gibbs law of Blume's model"),
}
