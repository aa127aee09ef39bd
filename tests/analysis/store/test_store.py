import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from analysis import StoreError, open_sweep
from analysis.store.layout import FORMAT
from tests.helpers import FORMAT_1


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "copied")


def edit_json(path, change):
    content = json.loads(path.read_text())
    change(content)
    path.write_text(json.dumps(content))


def test_format_1_opens_whole(copy, popsweep):
    """The store in tests/data is never regenerated: every later version must open it."""
    stored, expected = open_sweep(copy), pd.read_csv(FORMAT_1 / "metrics.csv")
    xr.testing.assert_equal(
        stored.q.reset_coords(drop=True),
        xr.open_zarr(copy / "results.zarr").q.reset_coords(drop=True),
    )
    assert dict(stored.q.sizes) == {"cell": 4, "seed": 2, "time": 5, "task": 3}
    assert stored.q[0, 0, 0].values.tolist() == [100, 200, 300]
    popsweep("figures", copy)
    pd.testing.assert_frame_equal(pd.read_csv(copy / "metrics.csv")[expected.columns], expected)


@pytest.mark.parametrize(
    ("folder", "version", "populations"),
    [("format-2", 2, [1, 1, 2, 2]), ("format-3", 3, [1, 1, 1]), ("release-0.4", 3, [1, 1, 0])],
)
def test_later_releases_open_whole(tmp_path, popsweep, folder, version, populations):
    source = FORMAT_1.with_name(folder)
    stored = open_sweep(copy := shutil.copytree(source, tmp_path / "copied"))
    assert stored.attrs["format_version"] == version
    for name, raw in xr.open_zarr(copy / "results.zarr").data_vars.items():
        np.testing.assert_array_equal(stored[name], raw, name)
    assert stored.population.values.tolist()[1] == populations
    popsweep("figures", copy)
    for table in source.glob("*.csv"):
        expected = pd.read_csv(table)
        pd.testing.assert_frame_equal(pd.read_csv(copy / table.name)[expected.columns], expected)


def test_every_format_has_a_store():
    kept = {folder.name for folder in FORMAT_1.parent.glob("format-*")}
    assert kept >= {f"format-{version}" for version in range(1, FORMAT + 1)}


def test_select_and_unstack():
    stored = open_sweep(FORMAT_1)
    chosen = stored.cells.select({"clock.gamma": 0.9}, estimator="gossip")
    assert chosen.label.values.tolist() == ["gossip, clock.gamma=0.9"]
    assert stored.cells.select(estimator=["gossip", "consensus"]).sizes["cell"] == 4
    for grid in stored.cost.cells.unstack(), stored.cells.unstack().cost:
        assert set(grid.dims) == {"estimator", "clock.gamma", "seed"}
        picked = grid.sel({"estimator": "gossip", "clock.gamma": 0.9})
        np.testing.assert_array_equal(picked, chosen.cost[0])
    with pytest.raises(KeyError, match="The values are"):
        stored.cells.select(estimator="gosip")
    with pytest.raises(KeyError, match="not swept"):
        stored.cells.select(graph="ring")


def test_a_newer_format_is_refused_and_never_overwritten(copy, popsweep, sweep):
    edit_json(copy / "results.zarr/.zattrs", lambda attrs: attrs.update(format_version=99))
    with pytest.raises(StoreError, match=r"format 99.*Upgrade"):
        open_sweep(copy)
    assert "Upgrade" in popsweep("analyze", copy, expect=2)
    assert "Upgrade" in sweep("output=.", "name=copied", expect=2)


def test_a_store_cannot_name_a_codec_that_runs_code(copy):
    def use_pickle(content):
        content["metadata"]["label/.zarray"]["filters"] = [{"id": "pickle"}]

    edit_json(copy / "results.zarr/.zmetadata", use_pickle)
    with pytest.raises(StoreError, match="codec"):
        open_sweep(copy)


def test_a_ragged_grid_keeps_each_cell_under_its_own_values(sweep):
    sweep("clock=constant,adaptive", "clock.gamma=0.9,0.95", "graph.mean_degree=null,10")
    stored = open_sweep("outputs/sweep")
    assert stored.label.values[0] == "constant, graph.mean_degree=null"
    grid = stored.cost.cells.unstack()
    assert grid.count() == stored.cost.count() == 12
    assert grid.sel({"clock": "constant", "clock.gamma": 0.95}).isnull().all()
    own = {"clock": "constant", "clock.gamma": np.nan, "graph.mean_degree": np.nan}
    np.testing.assert_array_equal(grid.sel(own), stored.cost[0])
    assert stored.cells.select(own).cell.values.tolist() == [0]


@pytest.mark.parametrize("seed", range(30))
def test_unstack_gives_every_cell_once_under_its_own_values(seed):
    rng = np.random.default_rng(seed)
    kinds = {"a.x": [0.5, np.nan, 0.1], "b": ["z", "", "k"], "c": [3, 1], "d": [np.nan]}
    axes = rng.permutation(list(kinds))[: rng.integers(1, 5)].tolist()
    rows = list(itertools.product(*(kinds[axis] for axis in axes)))
    rows = [rows[n] for n in rng.permutation(len(rows))[: rng.integers(1, len(rows) + 1)]]
    columns = zip(axes, zip(*rows, strict=True), strict=True)
    coordinates = {
        axis: ("cell", np.array(column, object if axis == "b" else None), {"spans_grid": 1})
        for axis, column in columns
    }
    grid = xr.DataArray(np.arange(len(rows)), coordinates, "cell").cells.unstack()
    assert grid.count() == len(rows)
    for number, row in enumerate(rows):
        place = {axis: np.nan if v == "" else v for axis, v in zip(axes, row, strict=True)}
        assert grid.sel(place) == number


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(
    "overrides", [[], ["clock=constant,adaptive", "clock.gamma=0.5,0.9"], None]
)
@pytest.mark.long
def test_what_is_opened_can_be_saved_again(sweep, overrides):
    if overrides is not None:
        sweep(*overrides, "mean_field=true")
    stored = open_sweep(FORMAT_1 if overrides is None else "outputs/sweep")
    for data in stored, stored.cost.cells.unstack().to_dataset():
        data.to_zarr("again.zarr", mode="w")
        data.to_netcdf("again.nc")
        for name in ("again.zarr", "again.nc"):
            with xr.open_dataset(name) as again:
                xr.testing.assert_equal(again, data)


@pytest.mark.long
def test_metadata_has_no_option_that_older_readers_refuse(sweep):
    sweep()
    for file in Path("outputs/sweep/results.zarr").rglob(".z*"):
        assert "checksum" not in file.read_text(), file
