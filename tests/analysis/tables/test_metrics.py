import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis import open_sweep
from analysis.tables.claims import evaluate_claims
from analysis.tables.critical_bracket import bracket
from analysis.tables.critical_fit import fit_power_laws
from analysis.tables.metrics import interval, per_cell, per_run
from tests.helpers import FORMAT_1


def test_intervals_are_students():
    values = np.random.default_rng(0).normal(size=7)
    mean, low, high = interval([*values, np.nan])
    assert (low, high) == pytest.approx(stats.t.interval(0.95, 6, mean, stats.sem(values)))
    assert f"{interval([3.0]):g} {interval([np.nan]):g}" == "3 none"


def test_the_ranking_pairs_by_seed():
    sweep = open_sweep(FORMAT_1).load()
    sweep.cost[:] = [[11, 101], [10, 100], [12, 104], [30, 120]]
    summary = per_cell(sweep)
    assert summary["rank"].tolist() == [2, 1, 3, 4]
    assert summary.above_best_mean.tolist() == [1, 0, 3, 20]
    assert summary.above_best_low[0] == summary.above_best_high[0] == 1
    assert summary.cost_low[0] < summary.cost_mean[1]


def test_runs_that_never_settle_are_counted_and_not_averaged():
    sweep = open_sweep(FORMAT_1).load()
    sweep.settling_time[:] = [[10, 30], [5, np.nan], [np.nan, np.nan], [7, np.nan]]
    sweep.done[3, 1] = False
    summary = per_cell(sweep.assign_attrs(metric="settling_time"))
    assert summary.settled.tolist() == [2, 1, 0, 1]
    assert summary.unsettled.tolist() == [0, 1, 2, 0]
    assert summary.failed.tolist() == [0, 0, 0, 1]
    np.testing.assert_array_equal(summary.settling_time_mean, [20, 5, np.nan, 7])
    np.testing.assert_array_equal(summary["rank"], [2, np.nan, np.nan, 1])
    assert per_run(sweep).settled.tolist()[2:4] == [True, False]


@pytest.mark.long
def test_claims_follow_the_data(popsweep):
    popsweep("sweep", "experiment=paper", "seeds=8", "hydra/launcher=basic")
    sweep = open_sweep("outputs/paper").load()

    def verdicts(data):
        return evaluate_claims(data).groupby("claim").verdict.first().to_dict()

    assert verdicts(sweep) == dict.fromkeys(range(1, 8), "holds")
    slow = sweep.cells.select(case="constant 0.01").cell[0]
    sweep.tail_distance[slow] = 1000
    assert verdicts(sweep)[3] == "holds"
    sweep.tail_distance_mean_field[slow] = 1000
    assert verdicts(sweep)[3] == "fails"
    a, b = (sweep.cells.select(case=f"schedule {name}").cell[0] for name in "ab")
    sweep.rebound[a] = sweep.rebound[b] - 1
    assert verdicts(sweep)[5] == "fails"
    sweep.rebound[a] = sweep.rebound[b] + np.array([9, -8] * 4)
    assert verdicts(sweep)[5] == "inconclusive"
    sweep.settling_time[a] = np.nan
    assert verdicts(sweep)[4] == verdicts(sweep)[7] == "fails"
    assert verdicts(sweep.drop_isel(cell=int(a)))[6] == "not evaluated"


def test_the_bracket_passes_over_rates_too_slow_to_settle():
    assert bracket([1, 0.001, 0.1, 0.01], [False, False, False, True]) == (0.01, 0.1)
    assert np.isnan(bracket([0.1, 1], [True, True])[1])
    assert np.isnan(bracket([0.1, 1], [False, False])).all()


def test_a_family_is_predicted_without_its_own_data():
    lags = np.array([2.0, 4, 8] * 3)
    rates = pd.DataFrame(
        {
            "family": list("aaabbbccc"),
            "mean_lag": lags,
            "spectral_radius": 1 - 1 / lags,
            "critical_rate": np.repeat([1, 1, 2], 3) / lags**2,
            "unsettled_rate": 1.0,
        }
    )
    fit = fit_power_laws(rates).set_index(["predictor", "left_out"]).loc["mean_lag", "c"]
    assert [fit.coefficient, fit.exponent, fit.worst_error] == pytest.approx([1, -2, 2])
