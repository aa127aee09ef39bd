"""The one way into a file: through any packing, to text or to arrays."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from sim.io import arrays
from sim.io.archive import unpack
from sim.io.cells import errors_in
from sim.io.text import decode
from sim.io.workbooks.reader import is_workbook, read_workbook
from sim.io.workbooks.sheet import as_csv
from sim.runtime.errors import ModelError

Sheet = str | int | None
"""A workbook's sheet or a file's array, by name or by number from 1."""


class Document(NamedTuple):
    """A file's contents as text or as a matrix, with notes on how they were found."""

    name: str
    notes: list[str]
    text: str = ""
    delimiter: str | None = None
    """Known for a sheet, which comes as CSV."""
    matrix: Any = None
    """What a file of NumPy's, SciPy's or MATLAB's holds."""
    counts_from: int = 0
    guessed_encoding: str | None = None
    """The encoding's name, if it was neither given nor evident."""


@contextmanager
def opened(
    path: Path, limit_mb: float, keys: str, sheet: Sheet = None, encoding: str | None = None
) -> Iterator[Document]:
    """Open a document.

    While it is open, any refusal names the cells that hold errors, as do its notes.

    `keys` stands before the names of the settings in messages, as in "graph.".
    """
    document = _open(path.expanduser(), limit_mb, keys, sheet, encoding)
    errors = errors_in(document.text)
    if errors:
        document.notes.append(f"{errors}, which is not used")
    try:
        yield document
    except ModelError as error:
        message = f"{errors}, and {error}" if errors else str(error)
        guess = document.guessed_encoding
        if guess:  # A wrong guess may be the cause.
            message = f"{message.rstrip('.')}. It was read as {guess}; if not, set {keys}encoding"
        raise ModelError(message) from None


def _open(path: Path, limit_mb: float, keys: str, sheet: Sheet, encoding: str | None) -> Document:
    data, name, notes = unpack(path, limit_mb)
    kind = arrays.kind_of(data)
    if kind:
        matrix, chosen = _choose(arrays.read(data, kind, limit_mb), sheet, keys, "array")
        counts_from = int(kind == arrays.MATLAB)
        return Document(name, [*notes, *chosen], matrix=matrix, counts_from=counts_from)
    if is_workbook(data):
        cells, chosen = _choose(read_workbook(data, limit_mb), sheet, keys, "sheet")
        table, remarks = as_csv(cells, limit_mb)
        delimiter = "comma" if cells.has_several_columns else None
        return Document(name, [*notes, *chosen, *remarks], table, delimiter)
    if sheet is not None:
        raise ModelError(f"{keys}sheet={sheet} is for workbooks and arrays, and this is text")
    text = decode(data, encoding or _declared_in_xml(data))
    if text.guessed_encoding:
        notes += (f"read as {text.guessed_encoding}; set {keys}encoding if names look wrong",)
    return Document(name, list(notes), text.content, guessed_encoding=text.guessed_encoding)


def _declared_in_xml(data: bytes) -> str | None:
    """Return the code page that XML names. Its word on UTF is often stale after saving anew."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", data, re.IGNORECASE)
    return declared[1].decode() if declared else None


@contextmanager
def naming(setting: str) -> Iterator[None]:
    """Say in any error which key's file was being read."""
    try:
        yield
    except OSError as error:
        raise ModelError(f"{setting} cannot be read: {error.strerror}.") from None
    except ModelError as error:
        raise ModelError(f"{setting}: {error}") from None


def _choose(parts: dict[str, Any], wanted: Sheet, keys: str, noun: str) -> tuple[Any, list[str]]:
    """Return the part to be read, and a note on the others. A part that holds no table is None."""
    filled = [name for name, part in parts.items() if part is not None]
    if not filled:
        raise ModelError(f"it holds no {noun} with a table in it")
    listed = ", ".join(map(repr, filled[:12]))
    if wanted is None and len(filled) > 1:
        raise ModelError(f"it has several {noun}s. Set {keys}sheet to one of {listed}.")
    by_number = {str(number): name for number, name in enumerate(parts, start=1)}
    name = filled[0] if wanted is None else str(wanted)
    name = name if name in parts else by_number.get(name, name)
    if name not in filled:
        raise ModelError(f"{keys}sheet={wanted} is no {noun} with a table in it. It has {listed}.")
    others = ", ".join(repr(other) for other in list(parts)[:12] if other != name)
    notes = [f"the {noun} {name!r} is read, and not {others}"] if others else []
    return parts[name], notes
