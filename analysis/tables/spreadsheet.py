"""CSV files in which text stays text."""

from pathlib import Path

import pandas as pd

from analysis.store.atomic import write_text

BYTE_ORDER_MARK = "\ufeff"
"""Without it, Excel reads accents in a Windows code page."""
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table as CSV that a spreadsheet reads correctly."""
    write_text(path, as_csv(table))


def as_csv(table: pd.DataFrame) -> str:
    """Return the text of such a file."""
    texts = {name: table[name].map(as_text) for name in table if table[name].dtype.kind == "O"}
    safe = table.assign(**texts).rename(columns=as_text)
    text = safe.to_csv(index=False, lineterminator="\n")
    return text if text.isascii() else BYTE_ORDER_MARK + text


def as_text(value: object) -> object:
    """Return a value for a cell, with a mark before any text that would be run as a formula."""
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value
