"""A table with a row for each value, and columns that say what it is a value of."""

import itertools
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import pandas as pd
import xarray as xr

from analysis.export.blocks import Block, blocks_of
from analysis.store.single_runs import is_blank
from analysis.tables.spreadsheet import BYTE_ORDER_MARK, as_text

_MOST_ROWS = 100_000
"""So many rows are in memory at a time."""


def write_long_csv(data: xr.Dataset, planned: xr.Variable, file: BinaryIO) -> None:
    """Write the dataset's variables. A run that was never `planned` has no rows."""
    labels = {name: _as_cells(label) for name, label in _labels_of(data).items()}
    headings = [*labels, _free("variable", labels), _free("value", labels)]
    of_text = [one.variable for one in data.values() if one.dtype == object]
    texts = [*labels.values(), *of_text]
    words = itertools.chain(headings, data.data_vars, *(one.values.flat for one in texts))
    if not all(str(word).isascii() for word in words):
        file.write(BYTE_ORDER_MARK.encode())
    heading_row = pd.DataFrame(columns=list(map(as_text, headings)))
    heading_row.to_csv(file, index=False, lineterminator="\n")
    for name in map(str, data.data_vars):
        variable = data.variables[name]
        for block in blocks_of(variable, _MOST_ROWS):
            columns = _rows(name, variable, block, labels, planned)
            table = pd.DataFrame(dict(zip(headings, columns, strict=True)))
            table.to_csv(file, index=False, header=False, lineterminator="\n")


def _labels_of(data: xr.Dataset) -> dict[str, xr.Variable]:
    """Return each dimension's numbers, followed by the coordinates that name its entries."""
    labels = {}
    for dim in dict.fromkeys(str(dim) for one in data.values() for dim in one.dims):
        labels[dim] = data[dim].variable
        # The names of strategies run along `cell` too, if the cells differ in them.
        along = (name for name, one in data.coords.items() if one.dims[-1:] == (dim,))
        labels |= {str(name): data.variables[name] for name in along}
    return labels


def _rows(
    name: str,
    variable: xr.Variable,
    block: Block,
    labels: dict[str, xr.Variable],
    planned: xr.Variable,
) -> Iterator[object]:
    """Yield the columns of one block: each label, the variable's name, and the values."""
    values = np.atleast_1d(variable[block].values)
    is_wanted = np.ones(values.shape, bool)
    if "cell" in variable.dims and "seed" in variable.dims:
        chosen = dict(zip(variable.dims, block, strict=True))
        own = planned.isel(chosen, missing_dims="ignore")
        is_wanted &= own.set_dims(dict(zip(variable.dims, values.shape, strict=True))).values
    # A metric's NaN is a result, such as "never settled". Within an array it is mostly padding.
    if set(variable.dims) - {"cell", "seed"} and values.dtype.kind in "fO":
        is_wanted &= ~is_blank(values)
    found = np.nonzero(is_wanted)
    places = {
        dim: at + part.start for dim, at, part in zip(variable.dims, found, block, strict=False)
    }
    for label in labels.values():
        applies = set(label.dims) <= places.keys()
        yield label.values[tuple(places[dim] for dim in label.dims)] if applies else ""
    yield as_text(name)
    kept = values[found]
    if kept.dtype == object:
        yield list(map(as_text, kept))
    else:
        yield kept.astype(np.int8) if kept.dtype == bool else kept


def _as_cells(label: xr.Variable) -> xr.Variable:
    """Return a label as the texts of its cells, which are then made only once."""
    if label.dtype.kind in "OTU":
        texts = [as_text(str(value)) for value in label.values.flat]
    else:
        texts = ["" if pd.isna(value) else str(value) for value in label.values.flat]
    return xr.Variable(label.dims, np.array(texts, object).reshape(label.shape), fastpath=True)


def _free(heading: str, taken: dict[str, xr.Variable]) -> str:
    while heading in taken:
        heading += "_"
    return heading
