"""Open a stored sweep, and find cells in it by their parameters."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from analysis.store.layout import RESULTS, require_intact


def open_store(folder: Path) -> xr.Dataset:
    store = folder if folder.name == RESULTS else folder / RESULTS
    require_intact(store)
    sweep = xr.open_zarr(store.resolve(), chunks=None, consolidated=True, zarr_format=2)
    for name, variable in sweep.variables.items():
        if "time" not in variable.dims and name not in sweep.indexes:
            is_text = variable.dtype.kind in "OT"
            variable.values = variable.values.astype(object) if is_text else variable.values
    for name in sweep.attrs["axes"]:
        sweep[name].attrs["spans_grid"] = 1
    return sweep


def configs(sweep: xr.Dataset) -> list[dict[str, Any]]:
    return [json.loads(text) for text in np.atleast_1d(sweep.config.values)]


def swept_keys(sweep: xr.Dataset | xr.DataArray) -> list[str]:
    along_cell = (str(name) for name, values in sweep.coords.items() if values.dims == ("cell",))
    return [name for name in along_cell if name not in ("cell", "label")]


def kind_of(config: dict[str, Any], group: str) -> str:
    """The name of a part's class, such as `Consensus`."""
    return config[group]["_target_"].rpartition(".")[2]


@xr.register_dataarray_accessor("cells")
@xr.register_dataset_accessor("cells")
class Cells:
    """`sweep.cells`, also on any of a sweep's variables."""

    def __init__(self, data: Any) -> None:
        self._data = data

    def select(self, values: Mapping[str, Any] | None = None, **more: Any) -> Any:
        """The cells with these values, or any of a list. Dotted keys go in the dict."""
        chosen = np.ones(self._data.sizes["cell"], bool)
        for key, value in {**(values or {}), **more}.items():
            if key not in swept_keys(self._data):
                raise KeyError(f"{key} was not swept. The keys are {swept_keys(self._data)}.")
            column = self._data[key].values
            if not (matches := np.isin(column, np.array(value, dtype=object)))[chosen].any():
                left = list(dict.fromkeys(column[chosen].tolist()))
                raise KeyError(f"No cell has {key}={value}. The values are {left}.")
            chosen &= matches
        return self._data.isel(cell=chosen)

    def unstack(self) -> Any:
        """Replace `cell` by a dimension for each axis of the grid. Holes are NaN."""
        keys = swept_keys(self._data)
        axes = [key for key in keys if self._data[key].attrs.get("spans_grid")]
        data = self._data.drop_vars([*set(keys) - set(axes), "cell", "label"], errors="ignore")
        if len(axes) > 1:
            return data.set_index(cell=axes).unstack("cell")
        return data.swap_dims(cell=axes[0]) if axes else data.squeeze("cell")
