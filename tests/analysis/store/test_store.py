import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from analysis import StoreError, open_sweep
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
    edit_json(copy / "results.zarr/.zattrs", lambda attrs: attrs.update(format_version=2))
    with pytest.raises(StoreError, match=r"format 2.*Upgrade"):
        open_sweep(copy)
    assert "Upgrade" in popsweep("analyze", copy, expect=2)
    assert "Upgrade" in sweep("output=.", "name=copied", expect=2)


def test_a_store_cannot_name_a_codec_that_runs_code(copy):
    def use_pickle(content):
        content["metadata"]["label/.zarray"]["filters"] = [{"id": "pickle"}]

    edit_json(copy / "results.zarr/.zmetadata", use_pickle)
    with pytest.raises(StoreError, match="codec"):
        open_sweep(copy)
