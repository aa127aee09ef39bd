"""Grids, and produce-or-load."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sim
from analysis import open_sweep
from pipeline.config.builder import GROUPS
from pipeline.jobs.launch import launch
from tests.helpers import assert_same_arrays, sweep_until_collecting


def test_the_store_holds_what_the_simulator_returns(sweep):
    sweep("estimator=consensus,gossip", "clock.gamma=0.5,0.9", "mean_field=true")
    stored = xr.open_zarr("outputs/sweep/results.zarr")
    assert stored.q.dims == ("cell", "seed", "time", "task")
    assert stored.x_star.dims == ("cell", "strategy")
    assert stored.attrs["format_version"] == 3
    assert all(variable.attrs["long_name"] for variable in stored.variables.values())
    cell = open_sweep("outputs/sweep").cells.select({"clock.gamma": 0.5}, estimator="gossip")
    parts = {"clock": sim.Adaptive(gamma=0.5), "horizon": 60}
    fresh = sim.simulate(estimator=sim.Gossip(), agents=120, seed=1, **parts)
    for name in fresh.data_vars:
        np.testing.assert_array_equal(cell.sel(seed=1)[name][0], fresh[name], err_msg=name)
    np.testing.assert_array_equal(cell.q_mean_field[0], sim.mean_field(**parts).q)


def test_only_what_is_new_is_simulated(sweep):
    assert "2 runs computed, 0 reused, 0 failed" in sweep("clock.tau=1")
    assert "0 runs computed, 2 reused" in sweep("clock.tau=1.0", "game.w=[0.5,1.0,2e0]")
    assert "1 runs computed, 2 reused" in sweep("seeds=3")
    assert "2 runs computed, 2 reused" in sweep("name=other", "clock.tau=1,2")
    assert "0 runs computed, 4 reused" in sweep(
        "clock.tau=2,1", "name=third", "hydra/launcher=joblib"
    )


@pytest.mark.long
def test_results_do_not_depend_on_launcher_workers_or_order(sweep, monkeypatch):
    monkeypatch.setattr("pipeline.jobs.producer.launch", launch)
    grid = ["graph=ring,erdos_renyi", "estimator=consensus,gossip", "seeds=3"]
    sweep(*grid, "output=a")
    sweep(*grid, "output=b", "hydra/launcher=joblib")
    sweep("graph=erdos_renyi", "estimator=gossip", "first_seed=1", "output=c")
    sweep(*grid, "output=c", "hydra/launcher=serial")
    assert_same_arrays("a/sweep", "b/sweep")
    assert_same_arrays("a/sweep", "c/sweep")


@pytest.mark.long
def test_ragged_grids(sweep):
    sweep("clock=constant,adaptive", "clock.gamma=0.5,0.9", "horizon=25,40")
    stored = open_sweep("outputs/sweep")
    np.testing.assert_array_equal(stored["clock.gamma"], [np.nan, 0.5, 0.9] * 2)
    assert stored.time.values.tolist() == [0, 10, 20, 25, 30, 40]
    assert stored.rate[[0, 3], 0].notnull().values.tolist() == [
        [True, True, True, True, False, False],
        [True, True, True, False, True, True],
    ]


@pytest.mark.long
def test_games_of_different_sizes_share_a_store(sweep):
    sweep("game=matrix,trash_collection", "game.A=[[0,100],[100,0]]")
    stored = open_sweep("outputs/sweep")
    assert stored.x.isel(seed=0, time=-1).count("strategy").values.tolist() == [2, 3]


@pytest.mark.long
def test_every_shipped_option_runs(sweep, repository):
    needs_input = {"file", "contacts", "networkx", "listed", "marked", "roads"}
    for group in GROUPS:
        files = (repository / "conf" / group).glob("*.yaml")
        options = sorted({file.stem for file in files} - needs_input)
        given = [f"{group}={','.join(options)}", "seeds=1", f"name={group}"]
        if group == "game":  # A city has hundreds of populations.
            given += ["agents=6000", "graph.mean_degree=20"]
        text = sweep("clock=constant", *given)
        assert "0 failed" in text
        assert open_sweep(f"outputs/{group}").cost.count() == len(options)


@pytest.mark.long
def test_yaml_defaults_are_the_classes_defaults():
    from pipeline.config.composer import Composer

    composer, examples = Composer(None, []), {"MatrixGame", "BimatrixGame", "TrafficTolls", "Roads"}
    for group in GROUPS:
        for option in composer.options(group):
            config = composer.compose([f"{group}={option}"]).config[group]
            name = config.pop("_target_").removeprefix("sim.")
            if "???" not in [name, *config.values()] and name not in examples:
                assert getattr(sim, name)(**config) == getattr(sim, name)(), option


@pytest.mark.long
def test_a_networkx_generator_by_target(sweep):
    sweep("graph=networkx", "graph._target_=networkx.wheel_graph")
    assert open_sweep("outputs/sweep").edges[0, 0] == 4 * 119
    sweep("graph=networkx", "graph._target_=networkx.karate_club_graph", "name=club")
    assert open_sweep("outputs/club").edges[0, 0] == 2 * 78


@pytest.mark.long
def test_a_graph_file_counts_by_its_contents(sweep, tmp_path):
    ring = "".join(f"{k},{(k + 1) % 20}\n" for k in range(20))
    (tmp_path / "réseau (1).csv").write_text(ring)
    (tmp_path / "copy.csv").write_text(ring)
    assert "2 runs computed" in sweep("graph=file", "graph.path=réseau (1).csv")
    assert "0 runs computed" in sweep("graph=file", "graph.path=copy.csv", "agents=77")
    assert '"agents": 20' in open_sweep("outputs/sweep").config.item()
    (tmp_path / "copy.csv").write_text(ring + "3,9,0.5\n")
    text = sweep("graph=file", "graph.path=copy.csv")
    assert "2 runs computed" in text
    assert "weights" in text


@pytest.mark.long
def test_a_different_grid_replaces_the_old_one_and_loses_nothing(sweep, tmp_path):
    sweep("clock.tau=1,2")
    (tmp_path / "outputs/sweep/notes.txt").write_text("mine")
    assert "earlier results" in sweep("estimator=gossip,freshest")
    assert "clock.tau" not in open_sweep("outputs/sweep").coords
    assert "clock.tau" not in pd.read_csv("outputs/sweep/metrics.csv")
    assert (tmp_path / "outputs/sweep/notes.txt").read_text() == "mine"
    (kept,) = (tmp_path / "outputs/.replaced").iterdir()
    assert open_sweep(kept)["clock.tau"].values.tolist() == [1, 2]
    assert "0 runs computed, 4 reused" in sweep("clock.tau=1,2")


@pytest.mark.long
def test_clean_lists_and_removes_only_unused_runs(sweep, popsweep, tmp_path):
    sweep("clock.tau=4")
    sweep_until_collecting(sweep, "clock.tau=1,2,3")
    sweep_until_collecting(sweep, "clock.tau=3", "name=other")
    sweep("clock.tau=1")
    assert "Would remove 2 runs" in popsweep("clean", "--dry-run")
    assert len(list(tmp_path.glob("outputs/.runs/*/*"))) == 4
    text = popsweep("clean")
    assert "0.npz 1.npz" in text
    assert "Removed 2 runs" in text
    assert list(tmp_path.glob("outputs/.replaced/*"))
    for folder in [path for path in tmp_path.rglob("*") if path.is_dir()]:
        (folder / ".DS_Store").write_bytes(b"\0")
    assert "Removed 0 runs" in popsweep("clean", "--replaced")
    assert not list(tmp_path.glob("outputs/.replaced/[!.]*"))
    assert "2 runs computed, 4 reused" in sweep("clock.tau=1,2,3")
    (tmp_path / "outputs/other/sweep.json").write_text("{")
    assert "Nothing removed" in popsweep("clean", expect=2)


def test_dry_run(sweep, tmp_path):
    assert "4 runs, 0 stored" in sweep("clock.tau=1,2", "--dry-run")
    assert not (tmp_path / "outputs").exists()
    sweep()
    text = sweep("--dry-run", "clock.tau=1,2")
    for expected in ("clock.tau=1  2/2", "clock.tau=2  0/2", "2 to compute", "of memory"):
        assert expected in text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.long
def test_an_experiment_outside_the_checkout(sweep, tmp_path, encoding):
    text = (
        "# @package _global_\ndefaults:\n  - override /clock: constant\nclock:\n  rate: 1e-2\n"
        "hydra:\n  sweeper:\n    params:\n      estimator: consensus,perfect\n"
    )
    file = tmp_path / "my configs/experiment/mine.yaml"
    file.parent.mkdir(parents=True)
    file.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    sweep("clock=constant", "clock.rate=0.01", "estimator=consensus,perfect")
    assert "mine: 0 runs computed, 4 reused" in sweep(f"experiment={file}")
    assert "mine: 0 runs computed, 4" in sweep("experiment=mine", "--config-dir", file.parents[1])


@pytest.mark.long
def test_interpolation_sees_each_cells_values(sweep):
    sweep("clock.tau=0.25,0.5", "clock.gamma=${clock.tau}")
    configs = open_sweep("outputs/sweep").config.values
    assert ['"gamma": 0.25' in configs[0], '"gamma": 0.5' in configs[1]] == [True, True]


def test_help_and_version(shell):
    text = shell("--help")
    assert all(word in text for word in ("barabasi_albert", "freshest", "examples:", "status"))
    assert shell("--version").startswith("popsweep 0.")


def test_windows_is_pointed_to_wsl(sweep, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", "win32")
        assert "WSL" in sweep(expect=2)
