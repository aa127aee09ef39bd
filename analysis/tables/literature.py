"""Published results, beside what the cases of `experiment=literature` gave."""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from analysis.store.dataset import configs
from analysis.tables.metrics import interval

Findings = Iterator[tuple[str, float, Any]]
"""Each has a quantity, its published value, and ours: exact, or for each seed."""
_WARM_UP = 20
_LARGEST_ERROR = 0.02
"""With a larger standard error, anything would agree."""
_MOST_STANDARD_ERRORS = 4
_FINITE_POPULATION = 0.002
_LAST_DIGIT = 2e-5


def compare_with_literature(sweep: xr.Dataset) -> pd.DataFrame:
    """Return a row for each known result that the sweep's cells can be held against."""
    rows = []
    for index, case in enumerate(sweep.case.values if "case" in sweep.coords else []):
        cell = sweep.isel(cell=index, seed=sweep.done.values[index])
        if case not in _CASES or not cell.sizes["seed"]:
            continue
        findings, source = _CASES[case]
        for quantity, published, values in findings(cell, sweep):
            mean, low, high = interval(np.atleast_1d(values))
            row = {"case": cell.label.item(), "quantity": quantity, "published": published}
            row |= {"ours": mean, "low": low, "high": high}
            rows.append(row | {"verdict": _verdict(published, mean, values), "source": source})
    return pd.DataFrame(rows)


def _verdict(published: float, mean: float, values: Any) -> str:
    if np.isnan(mean):
        return "missing"
    if not np.ndim(values):
        return (
            "agrees" if abs(mean - published) <= _LAST_DIGIT * abs(published) + 1e-6 else "DIFFERS"
        )
    error = np.std(values, ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    if abs(mean - published) > _MOST_STANDARD_ERRORS * error + _FINITE_POPULATION:
        return "DIFFERS"
    return "agrees" if error <= _LARGEST_ERROR * max(abs(published), 1) else "too noisy"


def _shares(cell: xr.Dataset) -> xr.DataArray:
    x = cell.x.dropna("time", how="all").dropna("strategy", how="all")
    return x.sel(time=slice(_WARM_UP, None))


def _centipede(cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    x = _shares(cell)
    rest = (0.113625, 0.501712, 0.384663, 0.337084, 0.419741, 0.243175)
    names = ["x1", "x2", "x3", "y1", "y2", "y3"]
    for place, (name, share) in enumerate(zip(names, rest, strict=True)):
        yield f"the agents' mean, {name}", share, x[:, :, place].mean("time").values
    if "rest_point_x" not in cell or not (cell.rest_point_stability == "stable").any():
        return
    point = cell.isel(rest_point=(cell.rest_point_stability == "stable").argmax("rest_point"))
    for name, share, ours in zip(names, rest, point.rest_point_x.values, strict=False):
        yield f"rest point, {name}", share, ours
    # They are published to four decimals.
    growth = point.rest_point_growth.round(4)
    frequency = point.rest_point_frequency.round(4)
    yield "eigenvalues, least real part", -1.1411, float(growth.min())
    yield "eigenvalues, greatest real part", -0.8589, float(growth.max())
    yield "eigenvalues, imaginary part", 0.3277, float(abs(frequency).min())


def _stationary_mean(published: tuple[float, ...], cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    if "stationary_probability" not in cell:
        return
    counts = cell.stationary_counts.values[:, : len(published)]
    means = np.nan_to_num(cell.stationary_probability.values) @ counts / counts[0].sum()
    for place, share in enumerate(published):
        yield f"stationary mean of strategy {place + 1}", share, means[place]


def _repeated_dilemma(cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    if "rare_mutation_probability" not in cell:
        return
    law = dict(zip(cell.strategy_name.values, cell.rare_mutation_probability.values, strict=True))
    published = {"win-stay lose-shift": 0.98473, "always defect": 0.00677, "grim": 0.00548}
    for name, share in published.items():  # They are known to five decimals.
        yield f"rare-mutation law, {name}", share, round(law.get(name, np.nan), 5)


def _defector(cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    if "fixation_probability" in cell:
        yield "a defector's fixation", 0.00368210047089, float(cell.fixation_probability[1, 0])


def _hitting_time(published: float, cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    """Compare a hitting time with its exact value.

    With π the stationary law, the step up from k takes Σⱼ≤ₖ πⱼ / (πₖ · the rate up from k).
    """
    if "stationary_probability" not in cell:
        return
    config = configs(cell)[0]
    agents = config["agents"]
    A = np.array(config["game"]["A"])
    order = np.argsort(cell.stationary_counts.values[: agents + 1, 0])
    law = cell.stationary_probability.values[order][:-1]
    x = np.arange(agents) / agents
    gain = (A[0] - A[1]) @ [x, 1 - x]
    up = agents * (1 - x) / (1 + np.exp(-gain / config["rule"]["temperature"]))
    yield "mean time from all on strategy 2 to all on 1", published, (law.cumsum() / law / up).sum()


def _sampled_best_response(cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    yield "final share of strategy 3", 1.0, _shares(cell)[:, -1, 2].values


def _birth_and_death(cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    """Compare the law of a count with that of a birth–death chain under logit.

    There, μ_k / μ_0 = Π (N − j + 1) / j · ρ₀₁((j − 1) / N) / ρ₁₀(j / N).
    """
    x = _shares(cell)
    config = configs(cell)[0]
    agents = config["agents"]
    A = np.array(config["game"]["A"])
    shares = np.arange(agents + 1) / agents
    gain = (A[1] - A[0]) @ [1 - shares, shares]
    up = 1 / (1 + np.exp(-gain / config["rule"]["temperature"]))
    j = np.arange(1, agents + 1)
    yield from _law_of_count(x, np.cumprod([1, *((agents - j + 1) / j * up[:-1] / (1 - up[1:]))]))


def _gibbs(cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    """Compare the law of a count with the Gibbs measure.

    On a ring, a profile's weight is exp(Σ over links of A[s_i][s_j] / (2η)).
    """
    x = _shares(cell)
    config = configs(cell)[0]
    if config["agents"] > 16:
        return
    profiles = np.array(list(itertools.product([0, 1], repeat=config["agents"])))
    potential = np.array(config["game"]["A"])[profiles, np.roll(profiles, 1, axis=1)].sum(axis=1)
    weights = np.exp(potential / (2 * config["rule"]["temperature"]))
    yield from _law_of_count(x, np.bincount(profiles.sum(axis=1), weights))


def _law_of_count(x: xr.DataArray, weights: np.ndarray) -> Findings:
    counts = np.round(x.values[:, :, 1] * (len(weights) - 1))
    for count, chance in enumerate(weights / weights.sum()):
        yield f"time with {count} on strategy 2", chance, (counts == count).mean(axis=1)


def _advantage(cell: xr.Dataset) -> float:
    """Return the advantage of the first strategy among the second, over a neutral mutant."""
    if "fixation_probability" not in cell:
        return np.nan
    return float(cell.fixation_probability[0, 1] - cell.fixation_neutral)


def _fixation(published: float, cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    yield (
        "fixation probability",
        published,
        _advantage(cell) + float(cell.get("fixation_neutral", 0)),
    )


def _pairwise_comparison(cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    """Compare the law of a count with that of pairwise comparison.

    There, π_(k+1) / π_k is the rate up from k over the rate down from k + 1.
    """
    yield from _fixation(0.453215, cell, sweep)
    config = configs(cell)[0]
    if "stationary_probability" not in cell or config["agents"] > 20:
        return
    A = np.array(config["game"]["A"])
    x = np.linspace(0, 1, config["agents"] + 1)
    rule = config["rule"]
    gain = (A[0] - A[1]) @ [x, 1 - x]
    up, down = (
        (1 - y)
        * (
            (1 - rule["mutation"]) * y / (1 + np.exp(-sign * gain / rule["temperature"]))
            + rule["mutation"] / 2
        )
        for y, sign in ((x, 1), (1 - x, -1))
    )
    law = np.cumprod([1, *up[:-1] / down[1:]])
    for count in (0, len(x) // 2, len(x) - 1):
        yield (
            f"stationary law at {count}",
            law[count] / law.sum(),
            float(cell.stationary_probability[count]),
        )


def _threshold(published: float, cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    """Compare the b/c at which cooperation is favoured with the published one.

    Under weak selection the advantage is linear in b.
    """
    twins = np.flatnonzero(sweep.case.values == cell.case.item().replace("8", "0"))
    if len(twins):
        without = _advantage(sweep.isel(cell=twins[0]))
        with_benefit = _advantage(cell)
        yield (
            "b/c at which cooperation is favoured",
            published,
            8 * without / (without - with_benefit or np.nan),
        )


def _tail(published: tuple[float, ...], cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    for place, share in enumerate(published):
        yield f"long-run share of strategy {place + 1}", share, cell.x_tail.values[:, place]


def _followers_error(published: float, cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    """Compare the followers' error with the published one.

    Of the 18 honest agents, 15 follow, and err alike in both payoffs.
    """
    last = cell.estimate_error.dropna("time").values[:, -1]
    yield "followers' error, with 3 leaders and 2 liars", published, last / np.sqrt(2 * 15 / 18)


def _least_lag(cell: xr.Dataset, sweep: xr.Dataset) -> Findings:
    yield "mean lag, 2m / (N − 1) − 1", 6.0, float(cell.mean_lag[0])


_NETWORK_RECIPROCITY = "Ohtsuki, Hauert, Lieberman and Nowak, 2006; Taylor, Day and Wild, 2007"
_STEP_BY_STEP = "The generator's linear equations"
_CASES: dict[str, tuple[Any, str]] = {
    "pairwise comparison": (
        _pairwise_comparison,
        "Sandholm, Stochastic Evolutionary Game Dynamics, Theorem 5.3",
    ),
    "without self-play": (partial(_fixation, 0.613203), "The closed form; EGTtools"),
    "fermi on a cycle": (partial(_fixation, 0.023347), "The whole chain; EGTtools samples 0.0237"),
    "death-birth on a cycle": (partial(_fixation, 0.16078), "The whole chain"),
    "cycle, b = 8": (partial(_threshold, 8 / 3), _NETWORK_RECIPROCITY),
    "Petersen, b = 8": (partial(_threshold, 6), _NETWORK_RECIPROCITY),
    "spatial dilemma": (partial(_tail, (0.318,)), "Nowak and May, 1992"),
    "anchored logit": (
        partial(_tail, (4 / 7, 2 / 7, 1 / 7)),
        "The Nash equilibrium; Park and Leonard, arXiv:2306.07535",
    ),
    "logit": (partial(_tail, (0.42353, 0.33260, 0.24387)), "The logit equilibrium"),
    "liars": (partial(_followers_error, 2.0), "(L p + B · claim) / (L + B) − p"),
    "trimmed": (partial(_followers_error, 0.0), "LeBlanc, Zhang, Koutsoukos and Sundaram, 2013"),
    "one leader": (_least_lag, "The walk's mean time to return"),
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
    "samples and mutation": (
        partial(_stationary_mean, (0.003464, 0.010669, 0.985867)),
        "The whole chain",
    ),
    "collective risk": (_defector, "EGTtools' tests; Santos and Pacheco, 2011"),
    "repeated dilemma": (_repeated_dilemma, "EGTtools"),
    "Moran": (partial(_fixation, 0.5004888), "Moran, 1958"),
    "birth-death on a star": (partial(_fixation, 0.1818629), "The whole chain"),
    "escape of 20": (partial(_hitting_time, 114.6335), _STEP_BY_STEP),
    "escape of 50": (partial(_hitting_time, 1350.899), _STEP_BY_STEP),
    "escape of 100": (partial(_hitting_time, 87830.67), _STEP_BY_STEP),
    "ring": (_gibbs, "The Gibbs law of Blume's model"),
}
