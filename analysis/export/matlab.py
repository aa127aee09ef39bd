"""A MAT file of version 5, for MATLAB and Octave."""

import re
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from analysis.errors import StoreError
from analysis.export.mat_format import HEADER, LONGEST_NAME, pieces_of

_MOST_BYTES = 2**31 - 2**20
"""MATLAB reads no variable of 2 GB or more from this version."""
_KEYWORDS = (
    "break case catch classdef continue else elseif end for function global if otherwise parfor "
    "persistent return spmd switch try while"
)


def write_mat(data: xr.Dataset, file: BinaryIO) -> None:
    """Write each variable and coordinate, and a struct `about` with their dimensions.

    The format takes a variable in one piece, so one at a time is in memory.
    """
    for name, variable in data.variables.items():
        if variable.nbytes > _MOST_BYTES:
            raise StoreError(
                f"{name} has {variable.nbytes / 1e9:.1f} GB, and a MAT file takes at most 2 GB of "
                "one variable. Export to .nc, which MATLAB reads with ncread."
            )
    file.write(HEADER)
    taken: list[str] = []
    about = {}
    for name, variable in data.variables.items():
        taken.append(_matlab_name(str(name), taken))
        # Indexing reads the values without keeping them in the dataset.
        file.writelines(pieces_of(variable[(slice(None),) * variable.ndim].values, taken[-1]))
        about[taken[-1]] = {
            "name": name,
            "long_name": variable.attrs.get("long_name", name),
            "dimensions": np.array(variable.dims, object),
        }
    file.writelines(pieces_of(about, _matlab_name("about", taken)))
    attributes: dict[str, Any] = {}
    for key, value in data.attrs.items():
        attributes[_matlab_name(key, list(attributes))] = value
    file.writelines(pieces_of(attributes, _matlab_name("attributes", taken)))


def _matlab_name(name: str, taken: list[str]) -> str:
    """Return a name that MATLAB allows, as `clock_gamma` for `clock.gamma`."""
    plain = re.sub(r"\W", "_", name, flags=re.ASCII)
    plain = plain if plain[0].isalpha() else f"x{plain}"
    free = f"{plain}_" if plain in _KEYWORDS.split() else plain[:LONGEST_NAME]
    number = 1
    while free in taken:
        number += 1
        free = f"{plain[: LONGEST_NAME - 4]}_{number}"
    return free
