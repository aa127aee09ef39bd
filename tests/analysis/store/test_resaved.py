"""A store opens after xarray has written to it, unless it is damaged or could run code."""

import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

from analysis import StoreError, open_sweep
from tests.helpers import FORMAT_1

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
FOLDER = Path("outputs/sweep")
STORE = FOLDER / "results.zarr"
GRID = "clock=constant,adaptive", "clock.gamma=0.5,0.9"
METRIC = "import popsweep\n@popsweep.metric\ndef swing(run):\n    return run.x.std()\n"
WAYS = {
    "Zarr 3": lambda data: data.to_zarr(STORE, mode="w"),
    "bare variable": lambda data: data.twice.to_zarr(STORE, mode="a"),
    "Zarr 2": lambda data: data.to_zarr(STORE, mode="w", zarr_format=2),
    "not consolidated": lambda data: data.to_zarr(
        STORE, mode="w", zarr_format=2, consolidated=False
    ),
    "whole dataset added": lambda data: data.to_zarr(STORE, mode="a"),
    "with attributes": lambda data: xr.Dataset(
        {"twice": data.twice.variable}, attrs=data.attrs
    ).to_zarr(STORE, mode="a"),
}


def with_a_variable(data):
    return data.load().assign(twice=(2 * data.cost).drop_attrs().assign_attrs(role="metric"))


@pytest.mark.thinned(3)
@pytest.mark.parametrize("way", WAYS)
def test_it_opens_whole_and_is_drawn_and_verified(sweep, popsweep, way):
    sweep(*GRID)
    expected = with_a_variable(open_sweep(FOLDER))
    WAYS[way](expected)
    found = open_sweep(FOLDER)
    xr.testing.assert_equal(found, expected)
    assert found.cost.cells.unstack().count() == 6
    assert "Ranked by twice" in popsweep("figures", FOLDER, "metric=twice")
    assert "5 of 5 runs reproduced" in popsweep("verify", FOLDER)
    assert "complete" in popsweep("status")


@pytest.mark.long
@pytest.mark.parametrize("way", ["Zarr 3", "whole dataset added"])
def test_a_new_sweep_keeps_the_store_that_has_a_variable_of_the_users(sweep, way):
    sweep(*GRID)
    WAYS[way](with_a_variable(open_sweep(FOLDER)))
    reused = 0 if way == "Zarr 3" else 6
    assert f"{reused} reused" in sweep(*GRID, "seeds=3")
    (kept,) = Path("outputs/.replaced").iterdir()
    assert "twice" in open_sweep(kept)


@pytest.mark.long
@pytest.mark.parametrize("way", ["Zarr 3", "bare variable"])
def test_an_own_metric_outlasts_it_and_can_be_renewed(sweep, popsweep, way):
    Path("mine.py").write_text(METRIC)
    sweep("analysis=mine.py", "metric=swing")
    before = with_a_variable(open_sweep(FOLDER))
    WAYS[way](before)
    after = open_sweep(FOLDER)
    assert after.swing.equals(before.swing)
    assert "out_of_date" not in after.attrs
    Path("mine.py").write_text(METRIC.replace("return", "return 2 *"))
    popsweep("analyze", FOLDER, "analysis=mine.py")
    assert open_sweep(FOLDER).swing.equals(2 * before.swing)


@pytest.mark.long
@pytest.mark.parametrize("release", ["format-1", "format-2", "format-3", "release-0.4"])
def test_a_store_of_every_release_can_be_saved_again(popsweep, release):
    expected = open_sweep(FORMAT_1.with_name(release)).load()
    expected.to_zarr(STORE)
    xr.testing.assert_equal(open_sweep(FOLDER), expected)
    popsweep("figures", FOLDER)


@pytest.mark.long
def test_a_selection_and_what_plain_xarray_opened(sweep, popsweep):
    sweep(*GRID)
    open_sweep(FOLDER).cells.select(clock="adaptive").to_zarr("part/results.zarr")
    assert open_sweep("part").cell.values.tolist() == [0, 1]
    popsweep("figures", "part")
    xr.open_zarr(STORE, chunks=None).drop_encoding().to_zarr("plain/results.zarr", zarr_format=2)
    xr.testing.assert_equal(open_sweep("plain"), open_sweep(FOLDER))


@pytest.fixture
def saved(tmp_path, request):
    store = tmp_path / "results.zarr"
    open_sweep(FORMAT_1).to_zarr(store, zarr_format=request.param)
    return store


@pytest.mark.parametrize("saved", [2, 3], indirect=True)
def test_damage_is_still_named(saved):
    for name, damage, message in [
        ("x", Path.unlink, "a chunk of x is missing"),
        ("peak", lambda file: file.write_bytes(b"junk"), "peak is truncated"),
        ("done", Path.unlink, "a chunk of done is missing"),
    ]:
        damage(next(filter(Path.is_file, (saved / name).rglob("0*"))))
        with pytest.raises(StoreError, match=message):
            open_sweep(saved)
    shutil.rmtree(saved / "tail")
    with pytest.raises(StoreError, match="tail is missing"):
        open_sweep(saved)


PICKLE = {"name": "numcodecs.pickle", "configuration": {}}


@pytest.mark.parametrize(
    ("saved", "file", "change"),
    [
        (2, ".zarray", {"filters": [{"id": "pickle"}]}),
        (3, "zarr.json", {"codecs": [PICKLE]}),
        (
            3,
            "zarr.json",
            {"codecs": [{"name": "sharding_indexed", "configuration": {"codecs": [PICKLE]}}]},
        ),
    ],
    indirect=["saved"],
    ids=["Zarr 2", "Zarr 3", "within a shard"],
)
def test_a_codec_that_can_run_code_stays_refused(saved, file, change):
    metadata = saved / "label" / file
    metadata.write_text(json.dumps(json.loads(metadata.read_text()) | change))
    with pytest.raises(StoreError, match=r"refused: label names the codec .*pickle"):
        open_sweep(saved)
