"""The times in a list of contacts."""

import re
from datetime import UTC, datetime

import numpy as np

from sim.errors import ModelError
from sim.readers.delimited import NUMBER, Row, Table
from sim.readers.formats.edge_list.body import Body
from sim.readers.formats.edge_list.checks import first_row
from sim.readers.formats.edge_list.columns import Pair
from sim.readers.formats.edge_list.layout import Layout, words_of

_TIME_NAMES = re.compile(r"t|ts|(date)?time(stamp|step)?s?|date|tick|step|when|start|day")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


def time_column(layout: Layout, pair: Pair, sample: list[Row]) -> int:
    if layout.time is not None:
        return layout.time
    words = words_of(layout.heading) if layout.heading else []
    named = [column for column, word in enumerate(words) if _TIME_NAMES.fullmatch(word)]
    others = [
        column
        for column in range(max(row.width for row in sample))
        if column not in pair and not np.isnan(_as_time(sample[0].field(column)))
    ]
    unnamed = [] if layout.heading else [c for c in others if c < min(pair)] or others
    if len(found := named or unnamed) != 1:
        raise sample[0].error(
            "has no column that is plainly the time. Set graph.columns=[time,source,target], by "
            "name or by position from 0."
        )
    return found[0]


def read_times(table: Table, layout: Layout, column: int, tagged: list[Row]) -> np.ndarray:
    """Numbers as they are, and ISO dates as seconds."""
    body = Body(table, table.plain_head[layout.start :], [column])
    numbers = np.r_[body.values[column], body.numbering.of([row.field(column) for row in tagged])]
    texts = body.numbering.names
    times = np.array([_as_time(text) for text in texts])
    if bad := {text for text, time in zip(texts, times, strict=True) if not np.isfinite(time)}:
        row = first_row(table, layout.start, lambda row: row.field(column) in bad) or tagged[0]
        raise row.error(f"needs a number or a date such as 2026-01-31T08:00 in column {column}.")
    if (commas := [text for text in texts if "," in text]) and all(
        map(_THOUSANDS.fullmatch, commas)
    ):
        raise ModelError(f"the comma in the time {commas[0]} may mark decimals or thousands")
    return times[numbers]


def _as_time(text: str) -> float:
    if NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return np.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
