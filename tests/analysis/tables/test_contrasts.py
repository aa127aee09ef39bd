import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from analysis import contrast, mean_over_seeds, open_sweep, standard_figures
from analysis.sections.base import Results
from analysis.sections.contrasts import Contrasts
from analysis.store.dataset import _MAXIMISED
from analysis.tables.contrasts import holm
from sim.api.studies.base import STUDIES
from sim.plan.variables import AMONG_NEIGHBOURS, VARIABLES
from tests.helpers import FORMAT_1


def made_up(costs, factors=None, goal="minimise", **keys):
    """A sweep with these costs by cell and seed. NaN is a run that did not finish."""
    costs = np.array(costs, float)
    keys = {key.replace("__", "."): values for key, values in keys.items()}
    design = json.dumps({"factors": factors or [[key] for key in keys]})
    return xr.Dataset(
        {"cost": (("cell", "seed"), costs), "done": (("cell", "seed"), ~np.isnan(costs))},
        {key: ("cell", values) for key, values in keys.items()}
        | {"label": ("cell", np.full(len(costs), "", object))},
        {"metric": "cost", "goal": goal, "axes": list(keys), "design": design},
    )


def noise(*shape):
    return np.random.default_rng(3).normal(size=shape)


def test_shared_seeds_are_paired_and_others_get_welchs_test():
    costs = noise(4, 12) * [[1], [1], [1], [4]] + [[0], [1], [0], [2]]
    costs[0, 9:] = costs[2, 5:] = costs[3, :5] = np.nan
    found = contrast(made_up(costs, rule=[*"abab"], size=[1, 1, 2, 2]), "rule", "a")
    paired = stats.ttest_rel(costs[1, :9], costs[0, :9])
    welch = stats.ttest_ind(costs[3, 5:], costs[2, :5], equal_var=False)
    assert found.columns[:7].tolist() == ["rule", "size", "difference", "low", "high", "p", "seeds"]
    assert found.test.tolist() == ["paired", "Welch"]
    assert found.seeds.tolist() == [9, 5]
    intervals = [paired.confidence_interval(), welch.confidence_interval()]
    np.testing.assert_allclose(found[["low", "high"]], intervals)
    np.testing.assert_allclose(found.difference, np.mean(intervals, axis=1))
    np.testing.assert_allclose(found.p, holm(np.array([paired.pvalue, welch.pvalue])))


def test_holms_method():
    adjusted = holm(np.array([0.01, 0.04, np.nan, 0.03, 0.005, 0.9]))
    np.testing.assert_allclose(adjusted, [0.04, 0.09, np.nan, 0.09, 0.025, 0.9])
    assert holm(np.array([0.6, 0.7])).tolist() == [1, 1]


def test_among_many_equal_settings_a_false_win_or_loss_is_rare():
    rng = np.random.default_rng(0)
    keys = {"rule": [*"ab"] * 20, "size": np.repeat(range(20), 2)}
    sweeps = (made_up(rng.normal(size=(40, 6)), **keys) for _ in range(100))
    tables = [contrast(sweep, "rule", "a") for sweep in sweeps]
    assert sum((table.outcome != "tie").any() for table in tables) <= 12
    # Unadjusted, most of these sweeps would have had one.
    assert sum(((table.low > 0) | (table.high < 0)).any() for table in tables) >= 50


@pytest.mark.parametrize(
    ("goal", "said"),
    [
        ("minimise", "(less is better), b has 2 wins, 1 loss and 1 tie."),
        ("maximise", "(more is better), b has 1 win, 2 losses and 1 tie."),
    ],
    ids=["less", "more"],
)
def test_the_sentence_counts_wins_losses_and_ties(goal, said):
    costs = noise(8, 10) + np.array([0, -9, 0, -9, 0, 9, 0, 0])[:, None]
    sweep = made_up(costs, goal=goal, rule=[*"ab"] * 4, size=np.repeat(range(4), 2))
    results = Results(sweep.assign_attrs(baseline='{"rule": "a"}'))
    results.tables |= Contrasts().tables(results)
    assert list(Contrasts().sentences(results)) == [f"Against rule=a in cost {said}"]


def test_equal_cells_tie_and_rounding_is_no_difference():
    costs = np.array([[1.0, 2, 3]]) * [[1], [1], [1 + 1e-15]]
    found = contrast(made_up(costs, rule=[*"abc"]), "rule", "a")
    assert found[["difference", "p", "outcome"]].values.tolist() == [[0, 1, "tie"]] * 2


def test_one_seed_or_runs_that_lack_the_metric_decide_nothing():
    one_seed = contrast(made_up([[1], [5]], rule=[*"ab"]), "rule", "a")
    assert (one_seed.difference[0], one_seed.outcome[0]) == (4, "untested")
    assert one_seed[["low", "high", "p"]].isna().all(axis=None)
    sweep = made_up([[9, 9.1, 9, 9.2, 9], [1, 1.2, 1.1, np.nan, np.nan]], rule=[*"ab"])
    assert contrast(sweep, "rule", "a").outcome[0] == "win"
    sweep["done"] = sweep.done | True
    assert contrast(sweep, "rule", "a").outcome[0] == "untested"


def test_an_option_that_lacks_a_key_meets_each_of_its_values():
    keys = {"clock": ["constant", "adaptive", "adaptive"], "clock__gamma": [np.nan, 0.8, 0.9]}
    sweep = made_up([[1, 1], [3, 3], [7, 7]], **keys)
    for baseline, differences in {"constant": [2, 6], "adaptive": [-2, -6]}.items():
        found = contrast(sweep, "clock", baseline)
        assert found["clock.gamma"].tolist() == [0.8, 0.9]
        assert found.difference.tolist() == differences
    assert contrast(sweep, "clock.gamma", 0.8).difference.tolist() == [4]


def test_null_is_a_value_where_the_option_has_the_key():
    keys = {"estimator": [*"aabb"], "estimator__threshold": [np.nan, 1, np.nan, 1]}
    sweep = made_up([[0, 0], [1, 1], [10, 10], [20, 20]], **keys)
    assert contrast(sweep, "estimator", "a").difference.tolist() == [10, 19]
    assert contrast(sweep, "estimator.threshold", None).difference.tolist() == [1, 10]


def test_paired_keys_move_together_and_cases_are_matched_by_their_keys():
    costs = [[0, 0], [1, 1], [10, 10], [20, 20]]
    zipped = made_up(costs, [["a", "b"], ["c"]], a=[1, 2, 1, 2], b=[5, 6, 5, 6], c=[0, 0, 1, 1])
    assert contrast(zipped, "a", 1).difference.tolist() == [1, 10]
    cases = made_up(costs, [["case"]], case=[*"wxyz"], rule=[*"abab"], size=[1, 1, 2, 2])
    assert contrast(cases, "rule", "a").difference.tolist() == [1, 10]
    assert contrast(cases, "case", "x").difference.tolist() == [-1, 9, 19]


@pytest.mark.parametrize(
    ("stored", "given"),
    [(["true", "false"], True), (["[1.0, 2.0]", "[2.0]"], [1, 2]), (["1.0", "auto"], 1)],
    ids=["flag", "list", "number among texts"],
)
def test_a_baseline_is_given_as_in_a_config(stored, given):
    assert contrast(made_up([[0, 0], [1, 1]], key=stored), "key", given).difference[0] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("graph", "ring"), "graph is not swept. The keys are estimator, clock.gamma"),
        (("estimator", "nobody"), "No cell has estimator=nobody. The values are "),
        (("clock.gamma", 0.8, "q"), "q is no metric of this sweep. It has .*cost"),
    ],
    ids=["key", "value", "metric"],
)
def test_what_the_sweep_lacks_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        contrast(open_sweep(FORMAT_1), *arguments)


def test_the_metrics_that_are_maximised_are_those_that_the_simulator_says():
    declared = VARIABLES | AMONG_NEIGHBOURS
    for study in STUDIES.values():
        declared |= study.variables
    assert {name for name, one in declared.items() if one.goal == "maximise"} == {*_MAXIMISED}


def test_the_key_writes_the_table_the_figure_and_the_sentence(sweep, popsweep):
    grid = ["estimator=perfect,delayed", "clock=constant,adaptive", "seeds=4"]
    said = sweep(*grid, "baseline.estimator=perfect", "baseline.clock=constant")
    stored = open_sweep("outputs/sweep")
    written = pd.read_csv("outputs/sweep/contrasts.csv")
    assert written.baseline.tolist() == ["estimator=perfect"] * 2 + ["clock=constant"] * 2
    means = stored.cost.cells.unstack().mean("seed")
    gaps = means.sel(estimator="delayed") - means.sel(estimator="perfect")
    np.testing.assert_allclose(written.difference[:2], gaps.sel(clock=list(written.clock[:2])))
    for text in said, Path("outputs/sweep/report.html").read_text():
        assert "Against estimator=perfect in cost (less is better), delayed has" in text
    ax = standard_figures(stored)["contrasts"].axes[0]
    np.testing.assert_allclose(ax.collections[1].get_offsets()[:, 0], written.difference[:2])

    assert "Against clock=constant in peak" in popsweep("analyze", "outputs/sweep", "metric=peak")
    assert "an earlier contrast is left out" in sweep("estimator=perfect,delayed", "seeds=4")
    popsweep("figures", "outputs/sweep", "baseline=null")
    assert not Path("outputs/sweep/contrasts.csv").exists()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["graph=ring,star", "baseline.graph=rink"], "No cell has graph=rink"),
        (["graph=ring,star", "baseline.clock=constant"], "clock is not swept"),
        (["graph=ring,star", "baseline=ring"], "name the key too"),
        (["clock.tau=interval(1,2)", "samples=2", "baseline.clock.tau=1"], "is sampled"),
    ],
    ids=["value", "key", "no key", "sampled"],
)
def test_a_bad_baseline_is_refused_before_anything_runs(sweep, given, message):
    assert message in sweep(*given, expect=2)
    assert not Path("outputs/.runs").exists()


def test_means_over_the_seeds_are_those_of_the_summary_and_have_no_padding(sweep):
    sweep("horizon=20,40", "seeds=3")
    stored = open_sweep("outputs/sweep")
    summary = pd.read_csv("outputs/sweep/summary.csv")
    for name in "cost", "rebound", "settling_time":
        found = mean_over_seeds(stored[name])
        assert found.horizon.tolist() == [20, 40]
        for part in "mean", "low", "high":
            np.testing.assert_allclose(found[part], summary[f"{name}_{part}"])
    shares = mean_over_seeds(stored.x)
    assert shares.groupby("horizon").size().tolist() == [3 * 3, 5 * 3]
    last = shares.iloc[-3]
    values = stored.x.isel(cell=-1, time=-1, strategy=0).values
    assert (last.time, last.strategy_name, last.seeds) == (40, "task 1", 3)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    np.testing.assert_allclose([last.low, last.high], expected)
    assert len(mean_over_seeds(stored.cost.cells.unstack())) == 2
    assert mean_over_seeds(stored.cost.isel(cell=1))["mean"].item() == stored.cost[1].mean()
    with pytest.raises(ValueError, match="needs the dimension seed"):
        mean_over_seeds(stored.x_star)
