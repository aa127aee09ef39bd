"""Sweeps that say what matters, through the command."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import popsweep as api
from analysis.tables.metrics import interval, is_lopsided, is_precise
from analysis.tables.sensitivity import sobol
from pipeline.search.precision import seeds_wanted

KNOWN = """
import numpy as np, popsweep

class Known(popsweep.MatrixGame):
    u: float = 0.0
    v: float = 0.0
    w: float = 0.0
    fails_above: float = 9.0

    def observe(self, t, q, x, p):
        if self.u > self.fails_above and t[-1] == 8:
            raise ValueError("too high")
        y = np.sin(self.u) * (1 + 0.1 * self.w**4) + 7 * np.sin(self.v) ** 2
        return {"y": 0 * t + y, "noisy": 2 * self.u + self.u * self.v + 3 * x[:, 0]}
"""
QUICK = "hydra/launcher=serial", "estimator=perfect", "clock=constant", "agents=4", "horizon=8"
CIRCLE = [f"game.{key}=interval({-np.pi},{np.pi})" for key in "uvw"]
ISHIGAMI = {"first": [0.3139, 0.4424, 0], "total": [0.5576, 0.4424, 0.2437]}
RANGES = "clock.gamma=interval(0.8,0.99)", "clock.tau=tag(log,interval(0.1,10))"


@pytest.fixture
def known(popsweep, tmp_path):
    (tmp_path / "known.py").write_text(KNOWN)
    (tmp_path / "game").mkdir()
    (tmp_path / "game/known.yaml").write_text(
        "{_target_: known.Known, A: [[0, 1], [1, 0]], u: 0, v: 0, w: 0, fails_above: 9}"
    )
    given = (
        "--config-dir",
        tmp_path,
        "game=known",
        "trajectories=false",
        "rule=logit",
        "rule.temperature=1",
        *QUICK,
    )
    return lambda *more, **options: popsweep("sweep", *given, *more, **options)


def table(name, sweep="sweep"):
    return pd.read_csv(f"outputs/{sweep}/{name}.csv")


@pytest.mark.long
def test_ishigami(known):
    text = known(*CIRCLE, "samples=1024", "sensitivity=true", "seeds=1", "metric=y_mean")
    found = table("sensitivity").query("metric == 'y_mean'")
    assert " ".join(found) == "metric key first first_low first_high total total_low total_high"
    assert found.key.tolist() == ["game.u", "game.v", "game.w"]
    for kind, exact in ISHIGAMI.items():
        assert found[kind].tolist() == pytest.approx(exact, abs=0.03)
        assert ((found[f"{kind}_low"] < exact) & (exact < found[f"{kind}_high"])).all()
    assert "by total index, on game.u" in text


@pytest.mark.long
def test_seed_noise_is_stated_and_failed_runs_are_not_passed_over(known):
    given = *CIRCLE[:2], "samples=32", "sensitivity=true", "seeds=3", "metric=noisy_tail"
    assert "2 samples with missing runs" in known(*given, "game.fails_above=2.9452", expect=1)
    assert "may be biased" in Path("outputs/sweep/report.html").read_text()
    noise = table("sensitivity_noise").set_index("metric").seed_share
    assert noise.y_mean < 1e-20 < noise.noisy_tail < 0.1
    assert "has no indices" in known(*given, "game.fails_above=1", expect=1)
    assert table("sensitivity").total.isna().all()


@pytest.mark.long
def test_the_intervals_of_the_indices_cover():
    rng, covered = np.random.default_rng(0), []
    for _ in range(60):
        a, b = rng.normal(size=(2, 200, 2)) * [1, 2]
        f = np.c_[a.sum(1), b.sum(1), b[:, 0] + a[:, 1], a[:, 0] + b[:, 1]]
        _, low, high = sobol(f + 100).transpose(1, 0, 2)
        covered.append((low < [0.2, 0.8]) & (high > [0.2, 0.8]))
    assert 0.88 < np.mean(covered) < 0.99


@pytest.mark.long
def test_effects_are_the_analysis_of_variance(sweep):
    text = sweep("estimator=perfect,gossip", "clock.rate=0.1,0.3,1", "agents=60,120", "seeds=3")
    runs, found = (
        table("metrics"),
        table("effects").query("metric == 'cost'").set_index("key").share,
    )
    assert " ".join(table("effects")) == "metric key share"

    def explained(*keys):
        return runs.groupby(list(keys)).cost.transform("mean").var() / runs.cost.var()

    axes = "agents", "estimator", "clock.rate"
    expected = {key: explained(key) for key in axes} | {"seed": 1 - explained(*axes)}
    for a, b in itertools.combinations(axes, 2):
        expected[f"{a}:{b}"] = explained(a, b) - explained(a) - explained(b)
    assert found.drop("rest").to_dict() == pytest.approx(expected)
    assert found.sum() == pytest.approx(1)
    assert "Of the variance in cost" in text


@pytest.mark.long
def test_a_cell_that_lacks_a_key_counts_for_each_of_its_values(sweep):
    sweep("clock=constant,adaptive", "clock.gamma=0.5,0.9", "clock.tau=1,3")
    runs = table("metrics")
    whole = pd.concat([runs, *[runs[runs.clock == "constant"]] * 3])
    found = table("effects").query("metric == 'cost'").set_index("key").share
    share = whole.groupby("clock").cost.transform("mean").var() / whole.cost.var()
    assert found.clock == pytest.approx(share)
    assert "counts once for each" in Path("outputs/sweep/report.html").read_text()
    sweep(
        "clock=constant",
        "clock.rate=0.1,1",
        "estimator=perfect,gossip",
        "zip=[clock.rate,estimator]",
    )
    assert set(table("effects").key) == {"clock.rate+estimator", "rest", "seed"}
    assert api.open_sweep("outputs/sweep").cost.cells.unstack().shape == (2, 2)


@pytest.mark.long
def test_samples_are_ordinary_cells(sweep, popsweep):
    assert "6 runs computed" in sweep(*RANGES, "samples=3")
    assert "4 runs computed, 6 reused" in sweep(*RANGES, "samples=5")
    assert "5 of 5 runs reproduced" in popsweep("verify", "outputs/sweep")
    found = api.open_sweep("outputs/sweep")
    assert "0 runs computed, 2 reused" in popsweep(*found.command.values[3].split()[1:])
    with pytest.raises(ValueError, match=r"clock\.gamma, clock\.tau were sampled"):
        found.cost.cells.unstack()
    assert not Path("outputs/sweep/effects.csv").exists()


@pytest.mark.long
def test_without_trajectories_the_metrics_are_the_same(sweep, popsweep):
    given = "clock.gamma=0.5,0.9", "mean_field=true"
    sweep(*given, "name=whole")
    sweep(*given, "trajectories=false")
    found = api.open_sweep("outputs/sweep")
    assert "time" not in found.dims
    assert found.cost_mean_field.notnull().all()
    assert table("metrics").equals(table("metrics", "whole"))
    assert "4 of 4 runs reproduced" in popsweep("verify", "outputs/sweep")
    with pytest.raises(ValueError, match="no trajectories"):
        api.plot_trajectories(found)


@pytest.mark.long
def test_precision_gives_seeds_to_the_cells_that_need_them(sweep, popsweep):
    given = "agents=10,120,30000", "estimator=perfect", "clock=constant", "seeds=4", "metric=tail"
    given += "precision=0.003", "max_seeds=40"
    text, cells = sweep(*given), table("summary")
    assert cells.runs.tolist()[::2] == [40, 30]
    assert cells.precise.tolist() == [False, True, True]
    assert cells.precise.equals(cells.tail_high - cells.tail_low <= 0.003 * cells.tail_mean)
    assert not cells.failed.any()
    assert len(table("metrics")) == cells.runs.sum()
    assert "in 1 of 3 cells: “agents=10”" in text
    tails, best = api.open_sweep("outputs/sweep")["tail"].values, cells["rank"].idxmin()
    assert cells.above_best_mean[0] == pytest.approx(np.nanmean(tails[0] - tails[best]))
    assert f"complete  3      3     0        0       {cells.runs.sum()}/" in popsweep("status")
    assert "Removed 0 runs" in popsweep("clean")
    assert f"0 runs computed, {cells.runs.sum()} reused" in sweep(*given)


RARELY_DOUBLE = stats.Mixture(
    [stats.Normal(mu=mean, sigma=0.003) for mean in (1, 2)], weights=[0.9, 0.1]
)
LAWS = {
    "normal": stats.Normal(mu=1, sigma=0.1),
    "exponential": stats.make_distribution(stats.expon)() + 9,
    "one in ten is double": RARELY_DOUBLE,
}


@pytest.mark.long
@pytest.mark.parametrize("name", LAWS)
def test_intervals_still_cover_under_the_stopping_rule(name):
    for precision in 0.15, 0.1, 0.05:
        covered = []
        for values in LAWS[name].sample((2000, 256), rng=np.random.default_rng(0)):
            count = 8
            while (wanted := seeds_wanted(values[:count], precision, 256)) > count:
                count = wanted
            _, low, high = interval(values[:count])
            covered.append(low < LAWS[name].mean() < high)
        assert np.mean(covered) > 0.89


def test_a_few_seeds_or_a_lopsided_cell_is_not_called_precise():
    even = 1 + 1e-4 * np.random.default_rng(0).normal(size=60)
    assert is_precise(even, 0.05) and not is_precise(even[:8], 0.05)
    even[0] = 1.5
    assert np.ptp(interval(even)[1:]) < 0.05 and not is_precise(even, 0.05)
    assert is_lopsided(np.random.default_rng(0).normal(size=(2000, 8))).mean() < 0.01


@pytest.mark.long
@pytest.mark.parametrize("is_smooth", [True, False], ids=["Ishigami", "skewed"])
def test_the_intervals_of_few_samples_cover(is_smooth):
    def f(u):
        x = (2 * u - 1) * np.pi
        waves = np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2
        return waves if is_smooth else np.exp(u @ [4, 2, 1])

    def at(points):
        a, b = points[:, :3], points[:, 3:]
        return np.c_[f(a), f(b), *(f(np.where(np.arange(3) == k, b, a)) for k in range(3))]

    many = at(stats.qmc.Sobol(6, rng=0).random(2**16))
    parts = {"f_A": many[None, :, 0], "f_B": many[None, :, 1], "f_AB": many[:, 2:].T[:, None]}
    exact = stats.sobol_indices(func=parts, n=len(many))
    truth = np.array([exact.first_order, exact.total_order])
    for samples in 32, 256:
        found = np.array([sobol(at(stats.qmc.Sobol(6, rng=k).random(samples))) for k in range(200)])
        covered = ((found[:, :, 1] <= truth) & (truth <= found[:, :, 2])).mean(axis=0)
        assert covered.min() > 0.85 and covered.mean() > 0.92


@pytest.mark.long
def test_compare(sweep, popsweep):
    sweep("name=a", "clock.gamma=0.5,0.9", "seeds=3")
    sweep(
        "name=b",
        "clock.gamma=0.9,0.95",
        "clock.tau=1,2",
        "estimator=gossip",
        "first_seed=1",
        "seeds=3",
    )
    text = " ".join(popsweep("compare", "outputs/a", "outputs/b", "--csv", "d.csv").split())
    for said in "estimator Consensus Gossip", "clock.gamma 0.5, 0.9 0.9, 0.95", "share 1 cells":
        assert said in text
    a, b = (api.open_sweep(f"outputs/{name}").cost.sel(seed=[1, 2]).values for name in "ab")
    (found,) = pd.read_csv("d.csv").query("metric == 'cost'").itertuples()
    assert (found.difference, found.low, found.high) == pytest.approx(interval(b[0] - a[1]))
    assert "versions are the same" in popsweep("compare", "outputs/a", "outputs/a")
    assert "not a metric" in popsweep(
        "compare", "outputs/a", "outputs/b", "--metric=cots", expect=2
    )
    sweep("name=c", "first_seed=9", "clock.gamma=0.9")
    assert "nothing can be paired" in popsweep("compare", "outputs/a", "outputs/c")


@pytest.mark.long
def test_the_report_and_the_index_open_with_the_question(sweep):
    sweep(
        "clock.gamma=0.5,0.9", "question=Is <b>γ</b> all, then?", "draw_first=['clock.gamma=0.5',x]"
    )
    report, index = (
        Path("outputs", name).read_text() for name in ("sweep/report.html", "index.html")
    )
    sentence = json.loads(Path("outputs/sweep/answer.json").read_text())["answer"][0]
    for page in report, index:
        assert page.index("Is &lt;b&gt;γ&lt;/b&gt; all, then?") < page.index(sentence)
    assert '"first":[0]' in report
    assert "open with “x”, which this sweep lacks" in report


@pytest.mark.long
def test_a_part_that_is_defined_here_runs_in_the_workers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pipeline.jobs.launch._SECONDS_TO_COMPILE_AGAIN", 0)
    monkeypatch.setattr("pipeline.jobs.worker._answer", None)  # So this process can run nothing.
    pull = np.array([1.0, 2.0])

    class Crowding(api.Game):
        x0: tuple[float, ...] = (0.9, 0.1)

        @staticmethod
        def payoff(t, q, x, params, out):
            out[0], out[1] = -pull[0] * x[0], -pull[1] * x[1]

    parts = {"game": Crowding(), "estimator": api.Perfect(), "rule": api.Smith(scale=0.3)}
    found = api.sweep("horizon=50", "seeds=4", "hydra.launcher.n_jobs=2", **parts)
    assert found.cost[0, 3] == api.simulate(**parts, horizon=50, seed=3).cost


@pytest.mark.long
def test_tune_limits_the_peak_of_an_observed_series(known, popsweep):
    search = "tune.metric=y_mean", "tune.goal=maximise", "tune.trials=12", "tune.holdout_seeds=2"
    space = "game.v=interval(0,1.5)", "tune.limits.y_peak=3", "seeds=2"
    popsweep("tune", "--config-dir", ".", "game=known", *QUICK, *search, *space)
    trials = pd.read_csv("outputs/tune/trials.csv")
    assert list(trials.feasible) == list(trials.y_mean <= 3)  # y is the same at every tick.
    assert 0 < trials.feasible.sum() < len(trials)
