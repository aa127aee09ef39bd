"""MatrixMarket, read by SciPy. Nodes are named by their rows, from 1."""

import io
import re

from sim.io.formats.array import from_entries
from sim.io.formats.base import Parsed, Source
from sim.runtime.errors import ModelError

TITLE = "MatrixMarket"
# Some collections write the banner with one percent sign.
_BANNER = re.compile(r"^\s*%+ ?MatrixMarket", re.IGNORECASE | re.MULTILINE)


def recognises(source: Source) -> bool:
    """Return whether the source looks like a Matrix Market file."""
    return bool(_BANNER.search(source.opening[:2000]))


def read(source: Source) -> Parsed:
    """Read the graph in a Matrix Market file."""
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    banner = _BANNER.search(source.text)
    if not banner:
        raise ModelError("it has no line that starts with %%MatrixMarket")
    data = f"%%MatrixMarket{source.text[banner.end() :]}\n".encode()
    try:
        rows, columns, entries, _, _, symmetry = mminfo(io.BytesIO(data))
        source.require_room_for(max(rows, columns))
        if entries > 2 * len(data):
            raise ValueError(f"it is too short for the {entries} entries that it declares")
        matrix = coo_array(mmread(io.BytesIO(data), spmatrix=False))
    except (ValueError, OverflowError, RuntimeError) as error:
        if isinstance(error, ModelError):
            raise
        raise ModelError(f"it is not valid MatrixMarket: {error}") from None
    return from_entries(matrix, 1, is_symmetric=symmetry != "general")
