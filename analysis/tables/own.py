"""An author's table, as CSV, as LaTeX and as rows for the report."""

import json
from typing import Any

import pandas as pd

from analysis.errors import WrongResult

MOST_ROWS_SHOWN = 200


def flattened(table: Any) -> pd.DataFrame:
    """Return the table with one line of headings, and with any index that means something."""
    if not isinstance(table, pd.DataFrame):
        what = "nothing" if table is None else f"a {type(table).__name__}"
        raise WrongResult(f"it returned {what}, and must return a pandas DataFrame")
    headings = [
        " ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)
        for name in table.columns
    ]
    table = table.set_axis(headings, axis="columns")
    counts_rows = table.index.names == [None] and table.index.dtype.kind in "iu"
    # `to_dataframe` can give an index whose levels are also columns.
    repeated = [name for name in table.index.names if name in headings]
    table = table.drop(columns=repeated).reset_index(drop=counts_rows)
    if table.columns.empty:
        raise WrongResult("it returned a DataFrame with no columns")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise WrongResult(f"it returned two columns named {twice}")
    return table


def first_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the rows that the report shows, and one more if there are more, as plain data."""
    shown = table.head(MOST_ROWS_SHOWN + 1)
    rows = [
        {name: _plain(value) for name, value in row.items()} for row in shown.to_dict("records")
    ]
    return list(json.loads(json.dumps(rows, default=str), parse_constant=str))


def _plain(value: Any) -> Any:
    return None if pd.isna(value) is True else value
