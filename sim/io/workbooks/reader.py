"""Open a workbook of any format, within the limit on its size."""

import io

from sim.io.archive import beyond_limit, members_of
from sim.io.workbooks import ods, xls, xlsx
from sim.io.workbooks.sheet import Worksheet
from sim.runtime.errors import ModelError

_OLD_EXCEL = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_BYTES_PER_CELL = 32
"""The whole rectangle up to a sheet's last cell is held, however empty."""


def is_workbook(data: bytes) -> bool:
    """Return whether a file starts as a workbook does."""
    return data.startswith((_OLD_EXCEL, b"PK\x03\x04"))


def read_workbook(data: bytes, limit_mb: float) -> dict[str, Worksheet | None]:
    """Return each sheet by its name. An empty one, or a chart, is None."""
    try:
        sheets = xls.read(data) if data.startswith(_OLD_EXCEL) else _read_zipped(data, limit_mb)
    except ModelError:
        raise
    except Exception as error:  # Three parsers, each with many ways to fail on a damaged file.
        raise ModelError(f"it is no workbook that can be read ({error}); save it as CSV") from None
    return {name: None if sheet.is_empty else sheet for name, sheet in sheets.items()}


def _read_zipped(data: bytes, limit_mb: float) -> dict[str, Worksheet]:
    """Read a zipped workbook.

    The values come from calamine, and the XML gives what calamine would take for blanks.
    """
    from python_calamine import CalamineWorkbook

    members = members_of(data, limit_mb)
    if "xl/workbook.bin" in members:
        raise ModelError("it is a binary workbook; save it as .xlsx")
    is_ods = "content.xml" in members
    sheets = ods.survey(members["content.xml"]) if is_ods else xlsx.survey(members)
    if _BYTES_PER_CELL * sum(one.height * one.width for one in sheets.values()) > limit_mb * 1e6:
        raise beyond_limit("its sheets span more cells than", limit_mb)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for name, sheet in sheets.items():
        if sheet.height:
            sheet.rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    return sheets
