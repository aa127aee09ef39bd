"""The elements of a MAT file of version 5.

SciPy's writer keeps text as UTF-8 and counts its characters, so Octave cuts off any text with an
accent. Here text is UTF-16, as MATLAB itself writes it.

References
----------
The MathWorks. MATLAB MAT-File Format, chapter 1: Level 5 MAT-File Format.
"""

import struct
from typing import Any

import numpy as np

HEADER = b"MATLAB 5.0 MAT-file, written by popsweep".ljust(116) + bytes(8) + b"\x00\x01IM"
LONGEST_NAME = 63

# The format numbers the types of its data, and apart from them the classes of its arrays.
_INT8 = 1
_INT32 = 5
_UINT32 = 6
_MATRIX = 14
_UTF16 = 17
_CELL = 1
_STRUCT = 2
_CHAR = 4
_NUMBERS = {
    "float64": (9, 6),
    "float32": (7, 7),
    "int8": (1, 8),
    "uint8": (2, 9),
    "int16": (3, 10),
    "uint16": (4, 11),
    "int32": (5, 12),
    "uint32": (6, 13),
    "int64": (12, 14),
    "uint64": (13, 15),
    "bool": (2, 9 | 0x200),
}
"""The type and the class for each dtype. A flag beside the class marks a logical array."""


def pieces_of(value: Any, name: str = "") -> list[bytes]:
    """Return the bytes of a text, an array or a dict. An array of texts becomes a cell array."""
    shape: tuple[int, ...]
    if isinstance(value, str):
        units = value.encode("utf-16-le", "surrogatepass")
        kind = _CHAR
        shape = (1, len(units) // 2) if value else (0, 0)
        body = _tagged(_UTF16, [units])
    elif isinstance(value, dict):
        kind = _STRUCT
        shape = (1, 1)
        fields = [field.encode().ljust(LONGEST_NAME + 1, b"\0") for field in value]
        # The length of a field's name must be in the short form, which shares a word with its tag.
        body = [struct.pack("<HHi", _INT32, 4, LONGEST_NAME + 1), *_tagged(_INT8, fields)]
        body += (piece for one in value.values() for piece in pieces_of(one))
    else:
        array = np.asarray(value)
        shape = (*array.shape, 1, 1)[: max(array.ndim, 2)]
        if array.dtype.name in _NUMBERS:
            data_type, kind = _NUMBERS[array.dtype.name]
            little_endian = array.astype(array.dtype.newbyteorder("<"), copy=False)
            body = _tagged(data_type, [little_endian.tobytes(order="F")])
        else:
            kind = _CELL
            body = [piece for one in array.ravel(order="F") for piece in pieces_of(str(one))]
    flags = _tagged(_UINT32, [struct.pack("<II", kind, 0)])
    sizes = _tagged(_INT32, [struct.pack(f"<{len(shape)}i", *shape)])
    return _tagged(_MATRIX, [*flags, *sizes, *_tagged(_INT8, [name.encode()]), *body])


def _tagged(data_type: int, pieces: list[bytes]) -> list[bytes]:
    """Return data after a tag with its type and its length, padded to a multiple of 8 bytes."""
    length = sum(map(len, pieces))
    return [struct.pack("<II", data_type, length), *pieces, bytes(-length % 8)]
