"""A merge gives what one sweep of all the cells and seeds would have."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from analysis import open_sweep
from analysis.store.chunks import data_digest
from pipeline.merging.store import Merge
from tests.helpers import FORMAT_1, tamper

RELEASES = ["format-1", "format-2", "format-3", "release-0.4"]
EVERYTHING = f"experiment={FORMAT_1.with_name('release-0.4') / 'experiment.yaml'}", "agents=24"
METRIC = "import popsweep\n@popsweep.metric\ndef swing(run):\n    return run.x.std()\n"
DAMPED = """
import popsweep
class Damped(popsweep.Smith):
    def parameters(self):
        return [0.5 * self.scale]
"""


@pytest.fixture
def merge(popsweep):
    def run(*names, expect=0):
        folders = (name if Path(name).exists() else f"outputs/{name}" for name in names or "ab")
        return popsweep("merge", *folders, "--into", "merged", expect=expect)

    return run


def labels():
    return open_sweep("merged").label.values.tolist()


def assert_like_one_sweep(folder):
    merged, whole = (
        open_sweep(one).drop_vars(["overrides", "command"]) for one in ("merged", folder)
    )
    xr.testing.assert_equal(merged, whole)
    for name in "axes", "design", "order", "mean_field", "metric":
        assert merged.attrs[name] == whole.attrs[name], name
    for table in Path(folder).glob("*.csv"):
        assert Path("merged", table.name).read_text() == table.read_text(), table.name


@pytest.mark.thinned(4)
@pytest.mark.parametrize(
    ("shared", "first", "second", "both"),
    [
        (["graph=ring,star"], "seeds=2", "seeds=[1,2]", "seeds=3"),
        (["clock.tau=2"], "graph=ring", "graph=star", "graph=ring,star"),
        (EVERYTHING, "seeds=[1]", "seeds=[0,2]", "seeds=3"),
        (["snapshots=2"], "horizon=25", "horizon=40", "horizon=25,40"),
        (
            ["clock=constant"],
            "game=hawk_dove",
            "game=owner_intruder",
            "game=hawk_dove,owner_intruder",
        ),
        (["clock=constant", "snapshots=2"], "game=tolls", "game=braess", "game=tolls,braess"),
        (["mean_field=true"], "wiring=downhill", "wiring=shortcuts", "wiring=downhill,shortcuts"),
        (["trajectories=false"], "clock.rate=1,2", "clock.rate=2,3", "clock.rate=1,2,3"),
    ],
    ids=["seeds", "graphs", "every study", "horizons", "games", "roads", "designs", "lean"],
)
def test_it_equals_one_sweep_of_both(
    sweep, popsweep, merge, monkeypatch, shared, first, second, both
):
    monkeypatch.setattr("pipeline.storage.zarr_writer._VALUES_PER_CHUNK", 40)
    for name, own in ("a", first), ("b", second), ("whole", both):
        sweep(own, *shared, f"name={name}")
    monkeypatch.setattr("pipeline.jobs.producer.launch", None)
    merge()
    assert_like_one_sweep("outputs/whole")
    assert "complete" in popsweep("status", "merged")
    shutil.copytree("merged", "home/merged")
    assert "0 runs computed" in sweep(both, *shared, "output=home")


@pytest.mark.long
def test_cells_with_other_kinds(sweep, merge):
    cases = {"a": "[kinds.y.fraction=0.5]", "b": "[kinds.z.fraction=0.3]"}
    for name, own in cases.items():
        sweep(
            f"cases.{name}={own}".replace("[", "['").replace("]", "']"),
            "snapshots=2",
            f"name={name}",
        )
    Path("both.yaml").write_text(f"cases: {{a: {cases['a']}, b: {cases['b']}}}")
    sweep("experiment=both.yaml", "snapshots=2")
    merge()
    assert_like_one_sweep("outputs/both")


@pytest.mark.long
def test_sweeps_that_differ_in_their_seeds_alone_get_one_recipe(sweep, popsweep, merge):
    Path("damped.py").write_text(DAMPED)
    own = "rule._target_=damped.Damped", "clock.tau=1,2"
    sweep(*own, "name=a", "first_seed=5")
    sweep(*own, "name=b")
    merge()
    Path("damped.py").unlink()
    shutil.rmtree("outputs")
    assert "8 of 8 runs reproduced" in popsweep("verify", "merged", "--strict")
    said = popsweep("sweep", "experiment=merged/recipe/experiment.yaml", "hydra/launcher=basic")
    assert "8 runs computed" in said
    assert_like_one_sweep("outputs/merged")


@pytest.mark.long
def test_the_answer_claims_nothing_of_what_a_source_lacks(sweep, merge):
    sweep("name=a", "game=hawk_dove", "rule=smith,bnn", "rest_points=true")
    sweep("name=b", "game=hawk_dove", "rule=logit", "first_seed=5")
    merge()
    found = json.loads(Path("merged/answer.json").read_text())["answer"]
    assert found[0].endswith("(1 stable) in “smith” and “bnn”.")
    shutil.rmtree("merged")
    sweep("name=a", "game=hawk_dove")
    merge()
    answer = Path("merged/answer.json").read_text()
    assert "It has no seed to pair with 1 other cell." in answer
    assert "cannot tell" not in answer


def test_cells_with_other_seeds_miss_none(sweep, popsweep, merge):
    sweep("name=a", "clock.tau=1,2")
    sweep("name=b", "clock.tau=2,3", "seeds=[1,7]")
    assert "3 cells and 7 runs" in merge()
    summary = pd.read_csv("merged/summary.csv")
    assert summary.runs.tolist() == [2, 3, 2]
    assert not summary.failed.any()
    assert len(pd.read_csv("merged/metrics.csv")) == 7
    assert "complete" in popsweep("status", "merged")
    assert "seeds=[0,1,7]" in open_sweep("merged").command.values[1]
    assert "7 of 7 runs reproduced" in popsweep("verify", "merged", "--strict")


@pytest.mark.long
def test_cells_are_the_same_by_their_models_and_not_their_names(sweep, merge):
    Path("a.yaml").write_text("cases: {x: [clock.rate=1], y: [clock.rate=0.5]}")
    Path("b.yaml").write_text("cases: {x: [clock.rate=0.25], z: [clock.rate=1.0]}\nfirst_seed: 2")
    sweep("experiment=a.yaml")
    sweep("experiment=b.yaml")
    merge()
    assert labels() == ["x, clock.rate=1", "y, clock.rate=0.5", "x, clock.rate=0.25"]
    assert open_sweep("merged").done.sum("seed").values.tolist() == [4, 2, 2]


@pytest.mark.long
def test_a_key_that_differs_between_the_sweeps_is_shown(sweep, merge):
    sweep("name=a", "clock.gamma=0.5,0.6")
    sweep("name=b", "clock.gamma=0.7,0.8", "agents=130", "kinds.z.fraction=0.5")
    merge()
    assert labels()[1:3] == [
        "clock.gamma=0.6, agents=120",
        "clock.gamma=0.7, agents=130, kinds.z.fraction=0.5",
    ]


@pytest.mark.long
def test_code_and_files_count_by_their_contents(sweep, popsweep, merge):
    ring = "".join(f"{k},{(k + 1) % 20}\n" for k in range(20))
    own = "rule._target_=damped.Damped", "graph=file"
    for name, factor, seed in ("a", "0.5", 0), ("b", "0.5", 2), ("c", "0.25", 0):
        Path("damped.py").write_text(DAMPED.replace("0.5", factor))
        Path(f"{name}.csv").write_text(ring)
        sweep(*own, f"name={name}", f"graph.path={name}.csv", f"first_seed={seed}")
    merge("a", "b", "c")
    assert open_sweep("merged").done.sum("seed").values.tolist() == [4, 2]
    assert len(set(labels())) == 2
    assert "the code of rule" in popsweep("compare", "outputs/a", "outputs/c")
    for file in [Path("damped.py"), *Path().glob("*.csv")]:
        file.unlink()
    shutil.rmtree("outputs")
    assert "6 of 6 runs reproduced" in popsweep("verify", "merged", "--strict")
    assert "3: outputs/c" in Path("merged/recipe/README.md").read_text()


def test_a_run_with_two_results_is_refused(sweep, merge):
    sweep("name=a")
    shutil.copytree("outputs/a", "outputs/b")
    tamper("outputs/b", "x", (0, 1, 4, 0), lambda share: share + 1e-15)
    said = merge(expect=2)
    assert "two different results: x differs in “single cell” on seed 1" in said
    assert sorted(path.name for path in Path().iterdir()) == ["outputs"]


@pytest.mark.long
@pytest.mark.parametrize("release", RELEASES)
def test_a_store_of_each_release_gains_todays_seeds(sweep, popsweep, merge, release):
    old = open_sweep(FORMAT_1.with_name(release))
    config = json.loads(old.config.values[-1])
    groups = [key for key, node in config.items() if isinstance(node, dict) and "_target_" in node]
    defaults = [{f"override /{group}": None} for group in groups]
    Path("new.yaml").write_text(json.dumps({"defaults": defaults, **config}))
    popsweep("sweep", "experiment=new.yaml", "seeds=[50,51]", "hydra/launcher=basic")
    said = merge(FORMAT_1.with_name(release), "new")
    assert "differ in the versions" in said
    merged = open_sweep("merged")
    assert merged.sizes["cell"] == old.sizes["cell"]
    assert merged.done.sum() == old.done.sum() + 2
    for name in old.data_vars.keys() - {
        "command",
        "config",
        "notes",
        "seeds_planned",
        "agent_kind",
    }:
        found = merged[name].sel(seed=old.seed) if "seed" in old[name].dims else merged[name]
        assert found.variable.equals(old[name].variable), name
    for cell in old.cell.values:
        for name, variable in old.cells.run(cell, 0).data_vars.items():
            assert merged.cells.run(cell, 0)[name].equals(variable), name
    assert "DIFFERS" not in popsweep("verify", "merged", "--sample=99")


@pytest.mark.long
def test_all_releases_in_one(shell, popsweep):
    shell("merge", *map(FORMAT_1.with_name, RELEASES), "--into", "all")
    merged = open_sweep("all")
    assert merged.sizes["cell"] == len(set(merged.label.values)) == 13
    assert merged.b.isel(time=0).notnull().equals(merged.done.assign_coords(time=0))
    assert "DIFFERS" not in popsweep("verify", "all", "--sample=99")
    assert "complete" in popsweep("status", "all")


@pytest.mark.long
def test_own_metrics_come_along_if_they_are_from_one_code(sweep, popsweep, merge):
    lean = "analysis=mine.py", "trajectories=false"
    Path("mine.py").write_text(METRIC)
    sweep(*lean, "name=a", "metric=swing")
    sweep(*lean, "name=b", "first_seed=2")
    assert "Ranked by swing" in merge()
    assert open_sweep("merged").swing.count() == 4
    popsweep("figures", "merged", "analysis=mine.py")
    shutil.rmtree("merged")
    Path("mine.py").write_text(METRIC.replace("std", "var"))
    sweep(*lean, "name=b", "first_seed=2")
    assert "swing is left out" in merge()
    assert "swing" not in open_sweep("merged")


@pytest.mark.long
def test_what_cannot_be_joined_is_left_out_and_said(sweep, popsweep, merge):
    sweep("name=a", "mean_field=true")
    sweep("name=b", "mean_field=network", "trajectories=false", "seeds=[1,2]")
    sweep("name=whole", "mean_field=true", "trajectories=false", "seeds=3")
    said = merge()
    assert "The trajectories of outputs/a are left out" in said
    assert "The mean field of outputs/b is left out" in said
    merged, whole = (
        open_sweep(one).drop_vars(["command", "overrides", "config", "key", "notes"])
        for one in ("merged", "outputs/whole")
    )
    xr.testing.assert_equal(merged, whole)
    assert "3 of 3 runs reproduced" in popsweep("verify", "merged")


def test_it_never_writes_over_anything(sweep, popsweep, merge, monkeypatch):
    sweep("name=a")
    sweep("name=b")
    before = data_digest(Path("outputs/a/results.zarr"))
    Path("link").symlink_to("outputs/a")
    for into, cause in [
        ("outputs/a", "one of the sources"),
        ("link/more", "one of the sources"),
        ("outputs", "is there already"),
    ]:
        assert cause in popsweep("merge", "outputs/a", "outputs/b", "--into", into, expect=2)
    assert "two sweeps or more" in merge("a", expect=2)
    assert "There is no outputs/c" in merge("a", "c", expect=2)

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("analysis.stages.draw", full)
    assert "No space left" in merge("a", "a", expect=1)
    assert sorted(path.name for path in Path().iterdir()) == ["link", "outputs"]
    assert data_digest(Path("outputs/a/results.zarr")) == before


def test_a_source_that_is_replaced_meanwhile_is_noticed(sweep, merge, monkeypatch):
    sweep("name=a")
    write = Merge.write

    def and_replace(*arguments):
        write(*arguments)
        Path("outputs/a/results.zarr").rename("old")
        shutil.copytree("old", "outputs/a/results.zarr")

    monkeypatch.setattr(Merge, "write", and_replace)
    assert "changed while it was read" in merge("a", "a", expect=2)


def test_merge_and_compare_run_nothing_that_a_store_names(sweep, popsweep, merge):
    sweep("name=a")
    Path("trap.py").write_text("open('sprung', 'w')")
    tamper("outputs/a", "config", 0, lambda text: str(text).replace("sim.Smith", "trap.Smith"))
    merge("a", "a")
    popsweep("compare", "outputs/a", "merged")
    assert not Path("sprung").exists()


def test_compare_pairs_cases_that_are_listed_in_another_order(sweep, popsweep):
    cases = ["alike: []", "zealots: [kinds.z.fraction=0.5, kinds.z.relative_rate=0]"]
    for name, order in ("a", cases), ("b", cases[::-1]):
        Path(f"{name}.yaml").write_text(f"cases: {{{', '.join(order)}}}")
        sweep(f"experiment={name}.yaml")
    sweep("experiment=b.yaml", "name=c", "clock.gamma=0.5")
    for other in "bc":
        popsweep("compare", "outputs/a", f"outputs/{other}", "--csv", f"{other}.csv")
        pairs = pd.read_csv(f"{other}.csv").query("metric == 'cost'")
        assert pairs[["cell_a", "cell_b"]].values.tolist() == [[0, 1], [1, 0]]
    assert not pd.read_csv("b.csv").difference.any()


@pytest.mark.long
def test_compare_pairs_across_a_key_that_only_some_cells_have(sweep, popsweep):
    sweep("name=a", "clock=constant,adaptive", "clock.gamma=0.5")
    sweep("name=b", "clock=adaptive,constant", "clock.gamma=0.9")
    assert "They share 2 cells" in popsweep("compare", "outputs/a", "outputs/b")
