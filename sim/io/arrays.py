"""NumPy's .npy and .npz, SciPy's sparse .npz and MATLAB's .mat. Nothing is unpickled."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from sim.io.archive import beyond_limit, holds_arrays, members_of
from sim.runtime.errors import ModelError

NPY = ".npy"
NPZ = ".npz"
MATLAB = ".mat"
_MATLAB_HEADER = 128
_COMPRESSED = 15
_DAMAGE = (ValueError, TypeError, KeyError, IndexError, OSError, EOFError, struct.error, zlib.error)


def kind_of(data: bytes) -> str | None:
    """Return which kind of file of arrays the bytes are, or None."""
    if data.startswith(b"\x93NUMPY"):
        return NPY
    if data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI"):
        return MATLAB
    return NPZ if holds_arrays(data) else None


def read(data: bytes, kind: str, limit_mb: float) -> dict[str, Any]:
    """Return each variable by name, as a dense or sparse table of real numbers or else None."""
    try:
        if kind == MATLAB:
            found = dict(_from_matlab(data, limit_mb))
        else:
            found = {"array": _from_npy(data)} if kind == NPY else _from_npz(data, limit_mb)
    except ModelError:
        raise
    except _DAMAGE as error:
        raise ModelError(f"it is not a valid {kind} file ({error})") from None
    return {name: value if _is_table(value) else None for name, value in found.items()}


def _is_table(value: Any) -> bool:
    shape = getattr(value, "shape", ())
    return len(shape) == 2 and min(shape) > 1 and value.dtype.kind in "biuf"


def _from_npy(data: bytes) -> np.ndarray:
    file = io.BytesIO(data)
    layout = np.lib.format
    is_first = layout.read_magic(file) == (1, 0)
    read_header = layout.read_array_header_1_0 if is_first else layout.read_array_header_2_0
    shape, _, kind = read_header(file)
    if kind.hasobject:
        raise ModelError("it holds pickled objects, which are never loaded. Save plain numbers.")
    if math.prod(shape) * kind.itemsize > len(data):
        raise ValueError(f"it is too short for the shape {shape}")
    return np.load(io.BytesIO(data), allow_pickle=False)


def _from_npz(data: bytes, limit_mb: float) -> dict[str, Any]:
    from scipy.sparse import load_npz

    members = members_of(data, limit_mb).items()
    found = {name.removesuffix(NPY): _from_npy(member) for name, member in members}
    if not {"format", "data"} <= found.keys():
        return found
    return {"matrix": _checked(load_npz(io.BytesIO(data)))}


def _checked(matrix: Any) -> Any:
    """Return the matrix once its indices are checked.

    SciPy trusts the indices of a compressed matrix.
    """
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _from_matlab(data: bytes, limit_mb: float) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    if data.startswith(b"MATLAB 7.3"):
        raise ModelError("it is in MATLAB's format 7.3. Save it again with the option -v7.")
    _require_room(data, limit_mb)
    try:
        variables = loadmat(io.BytesIO(data), simplify_cells=True, spmatrix=False)
    except (MatReadError, MemoryError) as error:
        raise ValueError(error) from None
    for name, value in variables.items():
        if isinstance(value, dict):  # As in SuiteSparse's Problem.A
            yield from ((f"{name}.{field}", _checked(inner)) for field, inner in value.items())
        elif not name.startswith("__"):
            yield name, _checked(value)


def _require_room(data: bytes, limit_mb: float) -> None:
    """Refuse a file that would unpack to more than the limit.

    Each variable may be compressed by itself.
    """
    place = _MATLAB_HEADER
    size = 0
    tag = "<II" if data[126:128] == b"IM" else ">II"
    while place < len(data):
        kind, length = struct.unpack_from(tag, data, place)
        packed = data[place + 8 : place + 8 + length]
        place = place + 8 + length
        inflater = zlib.decompressobj()
        while kind == _COMPRESSED:
            piece = inflater.decompress(packed, 2**22)
            if not piece:
                break
            size = size + len(piece)
            packed = inflater.unconsumed_tail
            if size > limit_mb * 1e6:
                raise beyond_limit("unpacked, it is larger than", limit_mb)
