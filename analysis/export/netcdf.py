"""A NetCDF-4 file with the dataset's dimensions, coordinates and attributes."""

import json
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr

from analysis.export.blocks import blocks_of

_MOST_VALUES = 400_000
"""So many values are in memory at a time, and make one chunk of the file."""


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """Write the dataset a block at a time. xarray's own writer would load each variable whole."""
    with h5netcdf.File(path, "w") as file:
        file.dimensions = dict(data.sizes)
        _set_attributes(file, data.attrs)
        for name, variable in data.variables.items():
            blocks = list(blocks_of(variable, _MOST_VALUES))
            is_text = variable.dtype.kind in "OTU"
            # NetCDF has no booleans.
            dtype = np.int8 if variable.dtype == bool else variable.dtype
            options: dict[str, Any] = {}
            if variable.dtype.kind == "f" and name not in data.dims:
                options["fillvalue"] = np.nan
            if variable.ndim > 1 and variable.size and not is_text:
                options["chunks"] = tuple(part.stop - part.start for part in blocks[0])
                options |= {"compression": "gzip", "compression_opts": 1, "shuffle": True}
            stored = file.create_variable(
                str(name), variable.dims, h5py.string_dtype() if is_text else dtype, **options
            )
            _set_attributes(stored, variable.attrs | _conventions(data, str(name)))
            for block in blocks:
                stored[block] = variable[block].values.astype(object if is_text else dtype)


def _conventions(data: xr.Dataset, name: str) -> dict[str, str]:
    """Return the attributes by which readers find a variable's labels, and know a boolean."""
    about = {"dtype": "bool"} if data.variables[name].dtype == bool else {}
    labels = [str(one) for one in data[name].coords if one not in data.dims]
    return about | ({"coordinates": " ".join(labels)} if labels and name in data.data_vars else {})


def _set_attributes(owner: Any, attributes: dict[Any, Any]) -> None:
    for name, value in attributes.items():
        is_plain = isinstance(value, str) or type(value) in (int, float)
        owner.attrs[name] = value if is_plain else json.dumps(value)
