"""MatrixMarket, read by SciPy. Nodes are named by their rows, from 1."""

import io
import re

import numpy as np

from sim.errors import ModelError
from sim.readers.formats.base import Parsed, Source

TITLE = "MatrixMarket"
# Some collections write the banner with one percent sign.
_BANNER = re.compile(r"^\s*%+ ?MatrixMarket", re.IGNORECASE | re.MULTILINE)


def recognises(source: Source) -> bool:
    return bool(_BANNER.search(source.opening[:2000]))


def read(source: Source) -> Parsed:
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    if not (banner := _BANNER.search(source.text)):
        raise ModelError("it has no line that starts with %%MatrixMarket")
    data = f"%%MatrixMarket{source.text[banner.end() :]}\n".encode()
    try:
        rows, columns, entries, _, field, symmetry = mminfo(io.BytesIO(data))
        source.require_room_for(max(rows, columns))
        if entries > 2 * len(data):
            raise ValueError(f"it is too short for the {entries} entries that it declares")
        matrix = coo_array(mmread(io.BytesIO(data), spmatrix=False))
    except (ValueError, OverflowError, RuntimeError) as error:
        if isinstance(error, ModelError):
            raise
        raise ModelError(f"it is not valid MatrixMarket: {error}") from None
    is_link = (matrix.data != 0) & ((matrix.row >= matrix.col) | (symmetry == "general"))
    speakers, listeners = matrix.row[is_link], matrix.col[is_link]
    is_weighted = field != "pattern" and not np.isin(matrix.data, [0, 1]).all()
    notes = ["any entry but 0 is a link, whatever its weight"] * is_weighted
    if rows == columns:
        names = [str(node + 1) for node in range(rows)]
        return Parsed(names, speakers, listeners, symmetry != "general", notes)
    names = [f"L{node + 1}" for node in range(rows)] + [f"R{node + 1}" for node in range(columns)]
    notes.append("not square, so bipartite: the rows' names start with L and the columns' with R")
    return Parsed(names, speakers, listeners + rows, True, notes)
