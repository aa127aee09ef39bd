"""The sentences on precision, trouble, indices and claims, where they hold and where not."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from analysis.report.answer import _precision, _trouble
from analysis.sections.base import Results
from analysis.sections.causes import INDICES, NOISE, _by_indices
from analysis.sections.paper import CLAIMS, LITERATURE, Claims, Literature

CELLS = pd.DataFrame({"cell": [0, 1], "label": ["a", "b"], "runs": [40, 60], "precise": True})


def test_precision_is_claimed_only_for_cells_that_have_it():
    assert not list(_precision(CELLS, None))
    assert list(_precision(CELLS, 0.02)) == [
        "Every interval is within 2% of the mean, after 40 to 60 seeds."
    ]
    assert list(_precision(CELLS.assign(precise=[True, False]), 0.02)) == [
        "The interval is not surely within 2% of the mean in 1 of 2 cells: “b”. Raise max_seeds."
    ]
    assert next(_precision(CELLS.assign(precise=False, runs=8), 0.02)).endswith("at least 30.")


@pytest.mark.parametrize(
    ("unsettled", "failed", "expected"),
    [
        ([0, 0], [0, 0], ["Every run settled."]),
        ([0, 3], [0, 0], ["3 runs never settled in 1 of 2 cells: “b”."]),
        ([1, 3], [0, 0], ["4 runs never settled, some in every cell."]),
        ([0, 0], [1, 0], ["1 run failed in 1 of 2 cells: “a”."]),
    ],
    ids=["none", "one cell", "every cell", "failed"],
)
def test_every_run_settled_only_if_none_is_unsettled_or_missing(unsettled, failed, expected):
    runs = ("cell", "seed"), np.ones((2, 3), bool)
    sweep = xr.Dataset({"notes": ("cell", ["", ""]), "done": runs, "settling_time": runs})
    assert _trouble(sweep, CELLS.assign(unsettled=unsettled, failed=failed)) == expected


@pytest.mark.long
def test_the_reason_uses_a_stability_limit_only_where_it_applies(popsweep_in_python):
    def trouble(*given):
        sweep = popsweep_in_python("horizon=3000", "figures=false", *given)
        cell = CELLS[:1].assign(unsettled=1, failed=0)
        assert sweep.settling_time.isnull().all()
        return _trouble(sweep, cell)[1:]

    fast = "clock=constant", "clock.rate=0.05"
    assert trouble(*fast) == ["The run oscillates."]
    assert trouble(*fast, "stability=true") == ["The rate is above the stability limit."]
    changing = "game.change_times=[100]", "game.change_w=[[2,1,0.5]]"
    assert trouble(*fast, "stability=true", *changing) == ["The run oscillates."]


@pytest.mark.parametrize(
    ("reach", "expected"),
    [
        (0.05, "depends most, by total index, on a (0.70), and also on b (0.40)."),
        (0.2, "depends, by total index, on a (0.70) and b (0.40), but these samples do not tell"),
        (0.8, "has no total index that is surely above the noise"),
    ],
    ids=["sure", "unordered", "unsure"],
)
def test_a_key_matters_most_only_if_its_index_clears_the_others(reach, expected):
    total = np.array([0.7, 0.4])
    indices = {"key": ["a", "b"], "total": total, "total_low": total - reach}
    noise = {"seed_share": [0.1], "left_out": 0, "noise_in_means": 0.01}
    tables = {
        INDICES: pd.DataFrame(indices).assign(metric="cost", total_high=total + reach),
        NOISE: pd.DataFrame(noise).assign(metric="cost"),
    }
    assert next(_by_indices(tables, "cost")).startswith(f"The cost {expected}")


@pytest.mark.parametrize(("verdict", "count"), [("holds", 2), ("inconclusive", 1), ("fails", 1)])
def test_only_claims_that_hold_are_counted(verdict, count, monkeypatch):
    monkeypatch.setattr("analysis.sections.paper._on_departures", lambda _: ())
    claims = {"claim": [1, 2], "statement": ["One.", "Two."], "verdict": ["holds", verdict]}
    results = Results(xr.Dataset(), {CLAIMS: pd.DataFrame(claims).assign(counts=True)})
    assert list(Claims().sentences(results)) == [
        f"{count} of the paper's 2 claims hold.",
        "One: holds.",
        f"Two: {verdict}.",
    ]


@pytest.mark.parametrize(("verdict", "count"), [("agrees", 2), ("disagrees", 1)])
def test_only_values_that_agree_are_counted(verdict, count):
    results = Results(xr.Dataset(), {LITERATURE: pd.DataFrame({"verdict": ["agrees", verdict]})})
    assert next(Literature().sentences(results)).startswith(f"{count} of 2 published")
