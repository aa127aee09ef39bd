"""Excel and OpenDocument workbooks, through calamine."""

import io
import re
import zipfile
from datetime import date, time, timedelta
from functools import reduce
from typing import Any

from sim.errors import ModelError
from sim.readers.archive import beyond_limit, members_of

_OLD_EXCEL = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_BYTES_PER_CELL = 32
"""calamine holds the whole rectangle up to a sheet's last cell, however empty."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_OLD_EXCEL, b"PK\x03\x04"))


def read(data: bytes, limit_mb: float) -> dict[str, Any]:
    from python_calamine import CalamineError, CalamineWorkbook

    members = {} if data.startswith(_OLD_EXCEL) else members_of(data, limit_mb)
    if "xl/workbook.bin" in members:
        raise ModelError("it is a binary workbook; save it as .xlsx")
    if _BYTES_PER_CELL * sum(map(_extent, members.values())) > limit_mb * 1e6:
        raise beyond_limit("its sheets span more cells than", limit_mb)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise ModelError(f"it is no workbook that can be read ({error}); save it as CSV") from None
    return {name: sheet if sheet.height else None for name, sheet in found.items()}


def as_text(sheet: Any, limit_mb: float) -> str:
    """Empty rows are kept, so that a line's number is its row's."""
    text = io.StringIO()
    text.write("\n" * sheet.start[0])
    for row in sheet.to_python():
        print(*map(_as_field, row), sep="\t", file=text)
        if text.tell() > limit_mb * 1e6:
            raise beyond_limit("its cells hold more than", limit_mb)
    return text.getvalue()


def _as_field(cell: Any) -> str:
    if isinstance(cell, float):
        # A fourth decimal keeps 1.125 from looking like thousands.
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell).removesuffix(".0"))
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _extent(xml: bytes) -> int:
    """The cells in the rectangle that a part of the workbook would fill."""
    if places := re.findall(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d{1,9})[^>/]*>""", xml):
        last = max({letters for letters, _ in places}, key=lambda one: (len(one), one))
        width = reduce(lambda total, letter: 26 * total + letter - 64, last[:4], 0)
        return width * max(int(row) for _, row in places)
    height = width = rows = columns = 0
    for kind, attributes in re.findall(rb"<table:table-(row|cell)\b([^>]*)>", xml):
        repeated = re.search(rb"""-repeated=["'](\d{1,12})""", attributes)
        count = int(repeated[1]) if repeated else 1
        rows, columns = (rows + count, 0) if kind == b"row" else (rows, columns + count)
        if b"value-type" in attributes:
            height, width = rows, max(width, columns)
    return height * width
