"""A user's metric in `tune`, under `precision`, and where no trajectories are kept."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sim
from analysis import open_sweep
from analysis.store.chunks import data_digest
from pipeline.config.request import Request
from pipeline.explorer.session import Session
from pipeline.explorer.views import view_run

FOLDER = Path("outputs/sweep")
GRID = ["clock=adaptive,patient", "record_every=7"]
LEAN = [*GRID, "trajectories=false"]
MEAN_RATE = '''
    @popsweep.metric
    def mean_rate(run):
        """The mean rate."""
        return run.rate.mean() * run.config["record_every"]
    '''
TUNE = ["tune", "agents=120", "horizon=60", "seeds=2", "hydra/launcher=basic"]
TUNE += ["clock.gamma=interval(0.5,0.99)", "tune.trials=4", "tune.holdout_seeds=2"]


def test_without_trajectories_the_values_are_those_with_them(sweep, write):
    analysis = write(MEAN_RATE)
    sweep(*GRID, analysis, "name=whole")
    sweep(*LEAN, "output=plain")
    assert "4 runs computed" in sweep(*LEAN, analysis)
    lean = open_sweep(FOLDER)
    assert "time" not in lean.dims
    for name in "ise", "mean_rate":
        xr.testing.assert_equal(lean[name], open_sweep("outputs/whole")[name])
    plain = open_sweep("plain/sweep").drop_vars("command")
    xr.testing.assert_equal(lean[list(plain.data_vars)], plain)


def test_only_new_code_runs_cells_again_and_that_is_said(sweep, popsweep, write):
    sweep(*LEAN)
    before = data_digest(FOLDER / "results.zarr")
    said = popsweep("figures", FOLDER, write(), expect=1)
    assert "This sweep kept no trajectories" in said
    assert "0 stored, 4 to compute" in sweep(*LEAN, write(), "--dry-run")
    said = sweep(*LEAN, write(MEAN_RATE))
    assert "your metrics make 4 stored runs run again" in said
    assert data_digest(FOLDER / "results.zarr") == before
    values = open_sweep(FOLDER).mean_rate.values

    reworded = MEAN_RATE.replace("The mean", "Its mean").replace(".metric", '.metric(goal="max")')
    assert "Removed 0 runs" in popsweep("clean")
    assert "0 runs computed" in sweep(*LEAN, write(reworded, with_ise=False))
    popsweep("figures", FOLDER, write(MEAN_RATE, with_ise=False))
    np.testing.assert_array_equal(open_sweep(FOLDER).mean_rate, values)
    assert "4 runs computed" in sweep(*LEAN, write(MEAN_RATE.replace("return", "return 2 *")))
    np.testing.assert_allclose(open_sweep(FOLDER).mean_rate, 2 * values)
    assert "4 runs computed" in sweep(*LEAN, write(), "record_every=5")


def test_a_run_without_its_series_does_not_serve_a_sweep_that_wants_them(sweep, write):
    sweep("trajectories=false", write())
    assert "2 runs computed" in sweep("record_every=60", "name=ends")
    assert open_sweep("outputs/ends").x.notnull().all()
    assert "record_every alone" in sweep(*LEAN, write(), "record_every=2,3", expect=2)


def test_a_failure_in_a_worker_keeps_the_run_and_is_tried_again(sweep, write):
    analysis = write("@popsweep.metric\ndef odd(run):\n    return 1 / (1 - run.seed)\n")
    said = sweep("trajectories=false", analysis, expect=1)
    assert "mine.py, line 4: the metric odd failed in cell 0 (“single cell”) on seed 1" in said
    np.testing.assert_array_equal(open_sweep(FOLDER).odd, [[1, np.nan]])
    assert open_sweep(FOLDER).done.all()
    assert "1 runs computed, 1 reused" in sweep("trajectories=false", analysis, expect=1)


@pytest.mark.parametrize("trajectories", ["true", "false"])
def test_precision_adds_seeds_by_it(sweep, write, trajectories):
    noisy = "@popsweep.metric\ndef noisy(run):\n"
    noisy += "    return 10 + (-1) ** run.seed * (run.sizes['time'] > 5)\n"
    wanted = ["precision=0.06", "max_seeds=64", "metric=noisy", f"trajectories={trajectories}"]
    said = sweep(write(noisy, with_ise=False), "horizon=20,60", "estimator=perfect", *wanted)
    steady, spread = open_sweep(FOLDER).seeds_planned.values
    assert steady == 30 and 45 <= spread <= 64
    assert "Every interval is within 6% of the mean" in said


@pytest.mark.long
@pytest.mark.parametrize("trajectories", ["true", "false"])
def test_tune_searches_by_it(popsweep, write, ise, trajectories):
    near = "@popsweep.metric(goal='max')\ndef near(run):\n"
    near += "    return -abs(run.config['clock'].get('gamma', 0) - {})\n"
    asked = [*TUNE, f"trajectories={trajectories}", "metric=near", "tune.limits.ise=1e9"]
    for target in 0.5, 1:
        said = popsweep(*asked, write(near.format(target)), "baseline.case=patient")
        trials = pd.read_csv("outputs/tune/trials.csv")
        gammas = trials.overrides.str.extract(r"gamma=([\d.]+)")[0].astype(float)
        np.testing.assert_allclose(trials.near, -abs(gammas - target))
        assert float(re.search(r"Winner.*gamma=([\d.]+)", said)[1]) == gammas[trials.near.idxmax()]
    assert "Ranked by near: more is better." in said
    assert "Against case=patient in near" in said
    model = sim.Model(clock=sim.Adaptive(gamma=gammas[0]), agents=120, horizon=60)
    expected = np.mean([ise(sim.simulate(model, seed=seed)) for seed in (0, 1)])
    assert trials.ise[0] == pytest.approx(expected)


@pytest.mark.long
def test_a_tuned_sweep_is_drawn_by_another_metric_and_keeps_its_search(popsweep, write):
    from analysis.sections import drawings
    from analysis.stages import analyze

    popsweep(*TUNE, write(), "metric=ise", "goal=max")
    popsweep("figures", "outputs/tune", "metric=peak")
    search = next(one for one in drawings(analyze(Path("outputs/tune"))) if one.name == "search")
    best_so_far = search.figure.axes[0].lines[0].get_ydata()
    assert best_so_far[-1] == pytest.approx(pd.read_csv("outputs/tune/trials.csv").ise.max())


def test_tune_stops_at_a_metric_that_never_works(popsweep, write):
    analysis = write("@popsweep.metric\ndef wrong(run):\n    return run.y\n")
    said = popsweep(*TUNE, analysis, "metric=wrong", "tune.trials=99", "tune.batch=2", expect=2)
    assert "mine.py, line 4: the metric wrong failed in the trial" in said
    assert len(list(Path("outputs/.runs").glob("*/*"))) == 4


@pytest.mark.long
def test_workers_get_the_metric_with_all_that_it_reads(shell, write, ise):
    Path("study").mkdir()
    Path("study/helper_of_mine.py").write_text("def double(value):\n    return 2 * value\n")
    pieces = """
        import dataclasses, os
        from helper_of_mine import double

        @dataclasses.dataclass
        class Weights:
            first: float = 3

        @popsweep.metric
        def weighed(run):
            return double(Weights().first * run.cost)

        @popsweep.metric
        def process(run):
            return os.getpid()
        """
    analysis = write(pieces, name="study/analysis.py")
    said = shell("sweep", analysis, "trajectories=false", "seeds=16", "figures=false")
    assert "runs it alone" not in said
    stored = open_sweep(FOLDER)
    np.testing.assert_allclose(stored.weighed, 6 * stored.cost)
    assert stored.ise[0, 3] == ise(sim.simulate(seed=3))


@pytest.mark.long
def test_workers_get_a_metric_that_a_script_defines(popsweep, write):
    script = """
        @popsweep.metric
        def twice(run):
            return 2 * run.cost

        lean = ["trajectories=false", "figures=false", "seeds=40", "hydra.launcher.n_jobs=2"]
        found = popsweep.sweep(*lean, analysis=[twice])
        assert (found.twice == 2 * found.cost).all()
        """
    write(script, with_ise=False)
    ran = subprocess.run([sys.executable, "mine.py"], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert "runs it alone" not in ran.stderr


def test_the_explorer_shows_it_and_the_page_can_name_no_file(popsweep, write, ise):
    analysis = write("@popsweep.metric\ndef wrong(run):\n    return run.y\n")
    session = Session(Request([analysis, "agents=120", "horizon=60"]))
    view = view_run(session.job(session.start))
    values = {one["name"]: one["value"] for one in view["metrics"]}
    assert values["ise"] == ise(sim.simulate(agents=120, horizon=60))
    assert values["wrong"] is None
    assert "mine.py, line 4: the metric wrong failed" in view["notes"][-1]
    assert "analysis=" in session.controls(session.start)["command"]
    with pytest.raises(ValueError, match="analysis: no such key"):
        session.job(session.start | {"analysis": "other.py"})
