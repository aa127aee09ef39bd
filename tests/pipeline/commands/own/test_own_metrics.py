"""A user's metric is computed from stored data, and is then a metric like ours."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sim
from analysis import open_sweep
from analysis.stages import draw_all
from tests.helpers import FORMAT_1

FOLDER = Path("outputs/sweep")
GRID = ["estimator=perfect,delayed", "horizon=35,60"]
LAST_SHARE = """
    @popsweep.metric(goal="maximize")
    def last_share(run):
        return run.x[-1, -1]
    """


def stored_files():
    files = [*FOLDER.glob("results.zarr/**/*"), *Path("outputs/.runs").glob("**/*")]
    return {file: file.stat().st_mtime_ns for file in files}


def summary():
    return pd.read_csv(FOLDER / "summary.csv")


def test_a_new_metric_simulates_nothing_and_is_a_metric_like_ours(sweep, popsweep, write, ise):
    sweep(*GRID)
    before = stored_files()
    said = sweep(*GRID, write(), "metric=ise")
    assert "0 runs computed, 8 reused" in said
    assert "Ranked by ise: less is better." in said
    assert stored_files() == before

    stored = open_sweep(FOLDER)
    run = sim.simulate(estimator=sim.Delayed(), agents=120, horizon=35, seed=1)
    assert stored.ise.cells.select(estimator="delayed", horizon=35).sel(seed=1) == ise(run)
    assert stored.ise.long_name == "Integrated squared error of the shares."
    np.testing.assert_allclose(pd.read_csv(FOLDER / "metrics.csv").ise, stored.ise.values.ravel())
    assert summary()["rank"].tolist() == summary().ise_mean.rank().tolist()
    assert (summary().ise_low < summary().ise_high).all()
    assert r"cell & \raggedleft ise & \raggedleft cost" in (FOLDER / "summary.tex").read_text()
    assert "ise" in pd.read_csv(FOLDER / "effects.csv").metric.values
    assert "By ise (less is better): Integrated" in (FOLDER / "report.html").read_text()
    assert "2 of 2 runs reproduced" in popsweep("verify", FOLDER, "--sample", 2)


def test_an_edit_counts_at_once_and_compare_says_that_the_code_differs(sweep, popsweep, write):
    body = "@popsweep.metric\ndef size(run):\n    return {} * run.config['agents']\n"
    sweep(write(body.format(1), with_ise=False), "metric=size")
    shutil.copytree(FOLDER, "earlier")
    popsweep("analyze", FOLDER, write(body.format(2), with_ise=False))
    assert open_sweep(FOLDER)["size"].values.tolist() == [[240, 240]]
    said = popsweep("compare", "earlier", FOLDER)
    assert "the code of size" in said
    assert "120 (120 to 120)" in said
    assert "Of size, less is better." in said


@pytest.mark.parametrize("release", ["format-1", "format-2", "format-3", "release-0.4"])
def test_a_store_of_every_release_gets_it(popsweep, write, ise, release):
    shutil.copytree(FORMAT_1.with_name(release), "old")
    popsweep("figures", "old", write(), "metric=ise")
    stored = open_sweep("old")
    assert stored.attrs["metric"] == "ise"
    padded = stored.isel(cell=0, seed=1).dropna("time", subset=["x"], how="all")
    assert stored.ise[0, 1].item() == pytest.approx(ise(padded).item())
    assert stored.ise.notnull().equals(stored.done)
    if "x_mean_field" in stored:
        field = padded.assign(x=padded.x_mean_field)
        assert stored.ise_mean_field[0].item() == pytest.approx(ise(field).item())


def test_the_mean_field_gets_it_too_or_a_note_says_why_not(sweep, write, ise):
    needs_more = "@popsweep.metric\ndef stored(run):\n    return run.storage[0]\n"
    said = sweep(write(needs_more), "mean_field=true", "estimator=perfect", "horizon=35,60")
    stored = open_sweep(FOLDER)
    field = sim.mean_field(horizon=35)
    assert stored.ise_mean_field[0].item() == pytest.approx(ise(field).item())
    assert "the metric stored failed on the mean field" in said
    assert stored["stored_mean_field"].isnull().all()
    assert stored["stored"].notnull().all()


def test_the_choice_of_the_ranking_stays_until_it_is_changed(sweep, popsweep, write):
    def ranking(said):
        about = open_sweep(FOLDER).attrs
        direction = {"minimise": "less", "maximise": "more"}[about["goal"]]
        assert f"Ranked by {about['metric']}: {direction} is better." in said
        means = summary()[f"{about['metric']}_mean"]
        assert summary()["rank"].equals(means.rank(method="min", ascending=direction == "less"))
        return about["metric"], direction

    assert ranking(sweep(*GRID)) == ("cost", "less")
    assert ranking(popsweep("figures", FOLDER, "metric=tail")) == ("tail", "less")
    assert ranking(popsweep("analyze", FOLDER, "goal=max")) == ("tail", "more")
    chosen = popsweep("figures", FOLDER, write(LAST_SHARE), "metric=last_share")
    assert ranking(chosen) == ("last_share", "more")
    assert ranking(popsweep("figures", FOLDER)) == ("last_share", "more")
    assert ranking(sweep(*GRID, "labels.cost=J")) == ("last_share", "more")
    assert ranking(popsweep("figures", FOLDER, "metric=null")) == ("cost", "less")
    assert ranking(popsweep("figures", FOLDER, "metric=ise")) == ("ise", "less")
    assert ranking(sweep(*GRID, "metric=peak")) == ("peak", "less")


def test_an_experiment_names_a_file_beside_it_which_imports_another(sweep, write):
    Path("study").mkdir()
    Path("study/helper_of_mine.py").write_text("FACTOR = 3\n")
    body = "import helper_of_mine\n@popsweep.metric\ndef thrice(run):\n"
    write(body + "    return helper_of_mine.FACTOR * run.cost\n", name="study/analysis.py")
    Path("study/one.yaml").write_text(
        "analysis: analysis.py\nmetric: thrice\ngoal: max\nbaseline: {clock: {gamma: 0.5}}\n"
    )
    said = sweep("experiment=study/one.yaml", "clock.gamma=0.5,0.9")
    assert "Against clock.gamma=0.5 in thrice (more is better)" in said
    stored = open_sweep("outputs/one")
    np.testing.assert_array_equal(stored.thrice, 3 * stored.cost)


def test_among_many_sweeps_a_choice_applies_where_it_can(sweep, popsweep, write):
    sweep("name=a", "estimator=perfect,delayed")
    sweep("name=b")
    said = popsweep("figures", "outputs", write(), "metric=ise", "baseline.estimator=perfect")
    assert said.count("Ranked by ise: less is better.") == 2
    assert "for outputs/b, this is left out: baseline.estimator=perfect" in said
    assert [path.parent.name for path in Path("outputs").glob("*/contrasts.csv")] == ["a"]
    assert "Did you mean ise?" in popsweep("figures", "outputs", "metric=isse", expect=2)


def test_make_figures_passes_its_arguments_on(repository):
    command = ["make", "--dry-run", "figures", "ARGS=analysis=mine.py metric=ise"]
    shown = subprocess.check_output(command, cwd=repository, text=True)
    assert "popsweep figures outputs analysis=mine.py metric=ise" in shown


def test_in_python_the_functions_themselves_are_given(popsweep_in_python, ise):
    import popsweep

    @popsweep.metric
    def broken(run):
        return run.nothing

    with pytest.warns(RuntimeWarning, match="the metric broken failed in cell 0"):
        found = popsweep_in_python("metric=ise", agents=120, horizon=20, analysis=[ise, broken])
    assert found.ise.item() == ise(sim.simulate(agents=120, horizon=20))
    assert found.attrs["metric"] == "ise"
    with pytest.raises(sim.ModelError, match="len is neither a file nor marked"):
        popsweep_in_python(analysis=len)


@pytest.mark.long
def test_it_has_sobols_indices_and_counts_among_neighbours(sweep, write):
    sampled = ["clock.rate=interval(0.1,0.9)", "leaders.fraction=interval(0.1,0.5)", "samples=4"]
    said = sweep(write(), *sampled, "sensitivity=true", "metric=ise")
    assert "The ise " in said
    assert pd.read_csv(FOLDER / "sensitivity.csv").query("metric == 'ise'").total.notna().all()
    local = ["game=hawk_dove", "rule=imitate_neighbour", "clock=constant", "graph=ring,star"]
    sweep(write(LAST_SHARE), *local)
    assert "last_share" in pd.read_csv(FOLDER / "effects.csv").metric.values
    assert "last share" in (FOLDER / "report.html").read_text()


@pytest.mark.long
@pytest.mark.parametrize("value", ["run.cost", "float('nan')", "0", "-run.cost"])
def test_every_figure_can_be_drawn_by_it(sweep, write, monkeypatch, value):
    monkeypatch.setattr("analysis.stages.draw_all", draw_all)
    analysis = write(f"@popsweep.metric\ndef mine(run):\n    return {value}\n")
    grid = ["estimator=perfect,delayed", "clock.gamma=0.5,0.9", "baseline.estimator=perfect"]
    sweep(analysis, *grid, "metric=mine")
    drawn = {file.stem for file in FOLDER.glob("figures/*.png")}
    assert drawn >= {"ranking", "heat_maps", "metrics_by_clock_gamma", "contrasts"}
    sweep(analysis, "clock.gamma=interval(0.5,0.9)", "samples=4", "metric=mine")
    assert (FOLDER / "figures/scatter.png").exists()
