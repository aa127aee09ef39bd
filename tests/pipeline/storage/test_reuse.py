"""A store gives its runs back, so a finished sweep is kept once."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from analysis import open_sweep
from pipeline.commands import sweep as command
from pipeline.storage.run_index import IndexedRuns
from pipeline.storage.runs import RunStore
from tests.helpers import FORMAT_1, assert_same_arrays, run_files, sweep_until_collecting, tamper

FOLDER = Path("outputs/sweep")
METRIC = "import popsweep\n@popsweep.metric\ndef swing(run):\n    return run.x.std()\n"


def test_a_folder_that_was_copied_alone_serves_new_seeds_and_values(sweep):
    sweep("graph=ring,star", "mean_field=true")
    assert not run_files()
    shutil.copytree(FOLDER, "home/sweep")
    more = "graph=ring,complete,star", "seeds=3", "mean_field=true"
    assert "9 runs, 4 stored" in sweep(*more, "output=home", "--dry-run")
    assert "5 runs computed, 4 reused" in sweep(*more, "output=home")
    assert not run_files("home")
    assert not Path("home/.replaced").exists()
    sweep(*more, "output=afresh")
    assert_same_arrays("home/sweep", "afresh/sweep")


def test_other_sweeps_and_replaced_results_serve_too(sweep, popsweep):
    sweep("graph=ring,star")
    assert "0 runs computed, 2 reused" in sweep("graph=star", "name=other")
    sweep("graph=complete")
    assert "0 runs computed, 2 reused" in sweep("graph=ring", "name=third")
    shutil.rmtree("outputs/.replaced")
    shutil.rmtree("outputs/.runs")
    assert "0 runs computed, 2 reused" in sweep("graph=ring", "name=third")
    assert "Removed 0 runs" in popsweep("clean")


@pytest.mark.long
@pytest.mark.parametrize(
    "given",
    [
        [f"experiment={FORMAT_1.with_name('release-0.4') / 'experiment.yaml'}", "agents=24"],
        ["horizon=25,40", "record_every=7,10", "snapshots=0,3", "agents=90,120"],
        ["graph=moving,ring", "clock=patient", "snapshots=2"],
        ["wiring=downhill,shortcuts", "stability=true", "mean_field=network"],
        ["game=hawk_dove,owner_intruder,braess", "trajectories=false", "clock=constant"],
    ],
    ids=["every study", "ragged", "snapshots", "designs", "no trajectories"],
)
def test_each_run_comes_back_as_its_worker_wrote_it(sweep, given, monkeypatch):
    monkeypatch.setattr("pipeline.storage.zarr_writer._VALUES_PER_CHUNK", 12)
    monkeypatch.setattr("pipeline.storage.run_index._ENTRIES_PER_CHUNK", 3)
    sweep_until_collecting(sweep, *given, "name=sweep")
    shutil.copytree("outputs/.runs", "kept/.runs")
    sweep(*given, "name=sweep")
    index = IndexedRuns(FOLDER / "results.zarr")
    assert len(index.rows) == len(run_files("kept"))
    assert not run_files()
    for run in index.rows:
        written = RunStore(Path("kept")).load(run)
        found = index.load(run)
        if found.pop("without_series", False):
            written = {name: written[name] for name in found}
        np.testing.assert_equal(found, written)


def test_a_run_that_was_edited_in_the_store_is_computed_again(sweep, popsweep):
    sweep()
    shutil.copytree(FOLDER, "before")
    tamper(FOLDER, "x", (0, 1, 3, 0), lambda share: share + 1e-15)
    assert "1 run in" in popsweep("status")
    assert "1 runs computed, 1 reused" in sweep("name=other")
    assert "0 runs computed, 2 reused" in sweep()
    assert_same_arrays(FOLDER, "before")


def test_damage_costs_only_the_runs_in_its_chunk(sweep, monkeypatch):
    monkeypatch.setattr("pipeline.storage.zarr_writer._VALUES_PER_CHUNK", 50)
    sweep("graph=ring,star")
    shutil.copytree(FOLDER, "before")
    for chunk in "cost/0.0", "q/1.0.0.0":
        (FOLDER / "results.zarr" / chunk).write_bytes(b"junk")
    assert "2 runs computed, 2 reused" in sweep("graph=ring,star")
    assert_same_arrays(FOLDER, "before")


@pytest.mark.thinned(3)
@pytest.mark.parametrize("file", ["entry/0", "key/0", "seed/.zarray"])
def test_a_damaged_index_is_named_and_made_again(sweep, popsweep, file):
    sweep()
    (FOLDER / "results.zarr/runs" / file).write_bytes(b"junk")
    assert open_sweep(FOLDER).done.all()
    assert "cannot be reused" in popsweep("status")
    assert "2 runs computed" in sweep()
    assert "2 reused" in sweep()


def test_the_files_that_an_unfinished_sweep_counts_on_stay(sweep, popsweep):
    sweep_until_collecting(sweep, "name=slow", "seeds=1")
    sweep()
    assert [file.name for file in run_files()] == ["0.npz"]
    assert "Removed 0 runs" in popsweep("clean")
    shutil.rmtree("outputs/slow/.work")
    assert "Removed 1 runs" in popsweep("clean")


def test_a_store_that_goes_while_another_sweep_draws_on_it(sweep, monkeypatch):
    sweep("name=first")
    collect = command.collect

    def after_removing_it(*arguments):
        shutil.rmtree("outputs/first")
        collect(*arguments)

    monkeypatch.setattr(command, "collect", after_removing_it)
    assert "0 runs computed, 2 reused, 0 failed" in sweep()
    assert open_sweep(FOLDER).cost.notnull().all()


def test_an_extension_that_is_cut_short_loses_nothing(sweep):
    sweep()
    sweep_until_collecting(sweep, "seeds=3")
    assert open_sweep(FOLDER).sizes["seed"] == 2
    assert "0 runs computed, 3 reused" in sweep("seeds=3")


@pytest.mark.long
def test_a_study_that_is_dropped_keeps_its_answers_until_clean(sweep):
    sweep("mean_field=true")
    sweep()
    (file,) = run_files()
    assert "x_mean_field" in file.read_bytes().decode("latin-1")


@pytest.mark.long
def test_values_of_own_metrics_travel_in_a_store_without_trajectories(sweep):
    Path("mine.py").write_text(METRIC)
    lean = "trajectories=false", "analysis=mine.py"
    sweep("trajectories=false")
    sweep(*lean)
    shutil.copytree(FOLDER, "home/sweep")
    assert "1 runs computed, 2 reused" in sweep(*lean, "seeds=3", "output=home")
    xr.testing.assert_equal(open_sweep("home/sweep").swing[:, :2], open_sweep(FOLDER).swing)
    assert "2 runs computed" in sweep("record_every=60", "name=ends")
    assert open_sweep("outputs/ends").x.notnull().all()
