"""When each contact starts and, if the file says, when it ends."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim.io import dates
from sim.io.delimited import WHITESPACE, Row
from sim.io.formats.base import Source, ambiguous
from sim.io.formats.edge_list.body import Body
from sim.io.formats.edge_list.checks import first_row
from sim.io.formats.edge_list.columns import Pair
from sim.io.formats.edge_list.layout import Layout, words_of
from sim.io.formats.edge_list.timestamp_rollover import unrolled
from sim.io.numerals import (
    NUMBER,
    as_numbers,
    doubtful,
    marks_shown,
    readings,
    suggest_thousands,
)
from sim.runtime.errors import ModelError

_WHEN = r"(t|ts|at|(date)?time(stamp|step)?s?|date|day|tick|step)"
_UNIT = r"(in)?(ms|s|secs?|seconds|mins?|minutes|h|hrs?|hours|d|days)"
_STARTS = re.compile(rf"{_WHEN}?(start(ed)?|begin|onset|first(seen)?|from|t0){_WHEN}?{_UNIT}?")
_TIMES = re.compile(rf"({_WHEN}|when){_UNIT}?")
_ENDS = re.compile(rf"{_WHEN}?(end(ed)?|stop|finish|terminus|until|last(seen)?|to){_WHEN}?{_UNIT}?")
_DURATIONS = re.compile(rf"(contact)?(dur|duration|length|dt|delta){_UNIT}?|minutes|seconds|hours")
_SECONDS = {
    r"(?<!te)ms$": 1e-3,
    r"min(ute)?s?$": 60,
    r"(?<!t)h$|hrs?$|hours$": 3600,
    r"d$|days$": 86400,
}
_HALF_A_CENTURY = 50 * 365 * dates.DAY
_ORDER = "graph.columns=[time,source,target], or [start,source,target,end]"

Columns = tuple[int, ...]
"""One, or a date's and then that of its time of day."""


class Times(NamedTuple):
    """When each of the edges starts and ends."""

    starts: np.ndarray
    ends: np.ndarray | None
    columns: set[int]
    notes: list[str]


def with_whole_stamps(source: Source) -> Source:
    """Keep a date and its time of day in one field between spaces, unless each has a column."""
    table = source.table
    if table.delimiter != WHITESPACE or any(isinstance(c, int) for c in source.columns or ()):
        return source
    first = table.plain_head[0]
    last = table.plain_head[-1]
    has_heading = not dates.STAMP.search(first.line)
    if not dates.STAMP.search(last.line) or (has_heading and first.width == last.width):
        return source
    stamps = re.compile(rf'"[^"\n]*"|(?<!\S)({dates.STAMP.pattern})(?!\S)', re.IGNORECASE)
    text = stamps.sub(lambda found: f'"{found[1]}"' if found[1] else found[0], source.text)
    return replace(source, text=text, delimiter=WHITESPACE)


def beside_dates(layout: Layout, row: Row) -> Layout:
    """Return the layout with its nodes in other columns than the dates.

    A column of dates or times holds no nodes.
    """
    free = [column for column, text in enumerate(row.fields) if not dates.is_moment(text)]
    if layout.is_certain or len(free) < 2 or len(free) == len(row.fields):
        return layout
    is_free = {*layout.columns} <= {*free}
    return layout._replace(columns=layout.columns if is_free else tuple(free[:2]), is_certain=True)


def read_times(source: Source, layout: Layout, pair: Pair, tagged: list[Row]) -> Times:
    """Read the edges' times."""
    first = source.table.plain_head[layout.start]
    words = words_of(layout.heading) if layout.heading else []
    start = _start_columns(layout, pair, first, words)
    end = _end_columns(source, layout, {*pair, *start}, first, words)
    reader = _Reader(source, layout, tagged, [*start, *end])
    notes = [f"the time is in column {' and '.join(map(str, start))}"]
    if not end:
        return Times(reader.moments([start])[0], None, {*start}, notes + reader.notes)
    word = words[end[0]] if end[0] < len(words) else ""
    if bool(_DURATIONS.fullmatch(word)) if source.duration is None else source.duration:
        (starts,) = reader.moments([start])
        noun = "duration"
        ends = starts + reader.spans(end[0], word, words[start[0]] if words else "")
    else:
        if len(start) == 2 and len(end) == 1 and not dates.has_day(first.field(end[0])):
            end = start[0], end[0]
        (starts, ends) = reader.moments([start, end])
        noun = "end"
    early = np.flatnonzero(ends < starts)
    if len(early):
        raise reader.row(early[0]).error(
            f"ends before it starts. If column {end[-1]} is a duration, set graph.duration=true."
        )
    notes.append(f"each contact's {noun} is in column {end[-1]}")
    return Times(starts, ends, {*start, *end}, notes + reader.notes)


def _start_columns(layout: Layout, pair: Pair, first: Row, words: list[str]) -> Columns:
    if layout.time is not None:
        return _with_clock(layout.time, first, words, {*pair, layout.end})
    free = [column for column in range(first.width) if column not in pair]
    is_headed = bool(words and layout.heading and not layout.heading.is_marked)
    for names in _STARTS, _TIMES:
        found = [c for c in free if c < len(words) and names.fullmatch(words[c])]
        if found:
            break
    else:
        dated = [column for column in free if dates.is_moment(first.fields[column])]
        timely = dated or [c for c in free if NUMBER.fullmatch(first.fields[c]) and not is_headed]
        found = [column for column in timely if column < min(pair)] or timely
    runs = {_with_clock(column, first, words, {*pair}) for column in found}
    if len(runs) != 1:
        raise first.error(
            f"has no column that is plainly the time. Set {_ORDER}, by name or by position from 0."
        )
    return runs.pop()


def _with_clock(column: int, first: Row, words: list[str], taken: set[int | None]) -> Columns:
    """Return the columns of one moment.

    A date and a time of day that stand side by side are one moment.
    """
    for day, clock in (column, column + 1), (column - 1, column), (column + 1, column):
        if min(day, clock) < 0 or {day, clock} & taken:
            continue
        date = first.field(day)
        time = first.field(clock)
        is_day = dates.has_day(date) or dates.compact_seconds([date]) is not None
        is_span = clock < len(words) and _DURATIONS.fullmatch(words[clock])
        is_clock = dates.is_moment(time) and not dates.has_day(time) and not is_span
        if is_day and ":" not in date and is_clock:
            return day, clock
    return (column,)


def _end_columns(
    source: Source, layout: Layout, taken: set[int], first: Row, words: list[str]
) -> Columns:
    if layout.time is not None:
        found = [] if layout.end is None else [layout.end]
    else:
        free = [column for column in range(len(words)) if column not in taken]
        found = [column for column in free if _ENDS.fullmatch(words[column])]
        if source.duration or not found:
            found = [column for column in free if _DURATIONS.fullmatch(words[column])]
    if source.duration and not found:
        raise ModelError("graph.duration=true needs graph.columns=[start,source,target,duration]")
    return _with_clock(found[0], first, words, {*taken}) if found else ()


class _Reader:
    """Each distinct text is parsed once."""

    def __init__(
        self, source: Source, layout: Layout, tagged: list[Row], columns: list[int]
    ) -> None:
        self._source = source
        self._start = layout.start
        self._tagged = tagged
        body = Body(source.table, source.table.plain_head[layout.start :], columns)
        self._codes = {
            column: np.r_[codes, body.numbering.of([row.field(column) for row in tagged])]
            for column, codes in body.values.items()
        }
        self._texts = body.numbering.names
        self._are_dates = False
        self.notes: list[str] = []

    def row(self, index: int) -> Row:
        rows = [*self._source.table.plain_rows()][self._start :]
        return [*rows, *self._tagged][index]

    def moments(self, groups: list[Columns]) -> np.ndarray:
        """Return a row for each group in one unit: numbers as they are, dates in seconds."""
        firsts, places = self._distinct(np.concatenate([self._codes[one[0]] for one in groups]))
        found = self._days_or_numbers(firsts, [one[0] for one in groups])[places]
        found = found.reshape(len(groups), -1)
        for row, group in zip(found, groups, strict=True):
            for column in group[1:]:
                texts, places = self._distinct(self._codes[column])
                row += self._checked(
                    [dates.seconds(t, None, set()) for t in texts], texts, [column]
                )[places]
        has_days = dates.has_day(firsts[0]) or firsts[0].isdecimal()
        is_partial = self._are_dates and not (has_days and dates.has_year(firsts[0]))
        return unrolled(found, self._source, has_days) if is_partial else found

    def spans(self, column: int, word: str, start_word: str) -> np.ndarray:
        texts, places = self._distinct(self._codes[column])
        if any(":" in text for text in texts):
            self.notes.append("a duration such as 1:30 is in hours and minutes")
            return self._checked(list(map(dates.span_seconds, texts)), texts, [column])[places]
        unit = _unit_of(word)
        own = 1.0 if self._are_dates else _unit_of(start_word)
        if unit not in (None, 1.0) and own is None:
            raise ModelError(
                f"column {column} names a unit, and the times name none. Give both the same unit, "
                "or head the times as in time_s."
            )
        if self._are_dates and unit is None:
            self.notes.append("the durations are taken for seconds")
        return self._numbers(texts, [column])[places] * (unit or own or 1) / (own or 1)

    def _distinct(self, codes: np.ndarray) -> tuple[list[str], np.ndarray]:
        """Return the texts in order of first appearance, and each code's place among them."""
        used, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
        order = firsts.argsort()
        return [self._texts[code] for code in used[order].tolist()], order.argsort()[places]

    def _days_or_numbers(self, texts: list[str], columns: list[int]) -> np.ndarray:
        given = self._source.dates
        compact = None if given == "numbers" else dates.compact_seconds(texts)
        if compact is not None:
            self._are_dates = True
            self.notes.append(f"{texts[0]} is a date; if it is not, set graph.dates=numbers")
            return compact
        if given == "numbers" or readings(texts[0]):
            return self._numbers(texts, columns)
        orders = dates.possible_orders(texts)
        zones = set[str]()
        self._are_dates = True
        order = given or (orders[0] if orders else None)
        found = self._checked([dates.seconds(text, order, zones) for text in texts], texts, columns)
        if np.ptp(found) > _HALF_A_CENTURY:
            # Years of two digits may lie on both sides of the century's end, as 68 and 69 do.
            shifted = [dates.seconds(text, order, zones, dates.CENTURY_STARTS[1]) for text in texts]
            found = np.array(shifted) if np.ptp(shifted) < np.ptp(found) else found
        if len(orders) > 1 and not given:
            choices = {f"graph.dates={one}": one.replace("_", " ") for one in orders}
            raise ambiguous(self.row(0), choices)
        if len(zones) > 1 or len({*map(dates.has_day, texts[:: len(texts) // 500 + 1])}) > 1:
            raise ModelError("its times are in several named zones, or only some have a date")
        if order and orders:
            self.notes.append(f"dates have the {order.replace('_', ' ')}; if not, set graph.dates")
        return found

    def _numbers(self, texts: list[str], columns: list[int]) -> np.ndarray:
        if suggest_thousands(texts) and not marks_shown(texts) and "," not in "".join(texts):
            raise ModelError(f"the point in the time {doubtful(texts)[0]} seems to mark thousands")
        return self._checked(list(as_numbers(texts, "time").values()), texts, columns)

    def _checked(self, values: list[float], texts: list[str], columns: list[int]) -> np.ndarray:
        bad = {text for text, value in zip(texts, values, strict=True) if not abs(value) < np.inf}
        if bad:
            table = self._source.table
            problem = "needs a number or a date such as 2026-01-31T08:00"
            row = first_row(table, self._start, lambda row: bool(bad & {*map(row.field, columns)}))
            where = " and ".join(map(str, columns))
            raise (row or self._tagged[0]).error(f"{problem} in column {where}, like the others.")
        return np.array(values)


def _unit_of(word: str) -> float | None:
    """Return the seconds in the unit that a word names, or None if it names none."""
    unit = re.search(rf"{_UNIT}$", re.sub(r"length$|times$|ts$|ed$|end$", "", word))
    if not unit:
        return None
    return next((size for name, size in _SECONDS.items() if re.search(name, unit[0])), 1.0)
