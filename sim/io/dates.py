"""Dates and times of day, as spreadsheets and logs write them, in seconds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import cache
from typing import Any, Literal

import numpy as np

Order = Literal["day_first", "month_first", "year_first"]
DAY = 86400
CENTURY_STARTS = 1969, 1919
"""Where the hundred years start in which one of two digits lies: by POSIX, and half-way round."""
_PLACES: dict[Order, tuple[int, ...]] = {
    "day_first": (3, 2, 1), "month_first": (3, 1, 2), "year_first": (1, 2, 3)
}  # fmt: skip
"""The places of the year, the month and the day in a date of three numbers."""

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_DAY = (
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d){{1,2}}"
    rf"|{_WEEKDAY}(?:\d\d?[-/ ]{_MONTH}[-/ ](?:\d\d){{1,2}}|{_MONTH} +\d\d?(?:,? \d{{4}})?)"
)
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m\b)?"
_ZONE = r"(?: ?(?:Z|UTC|GMT|(?-i:[A-Z]{1,2}[SDE]T)|[-+]\d\d:?\d\d|[-+]\d\d)(?![\w.]))?"
STAMP = re.compile(rf"\[?(?:(?:{_DAY})(?:,? +|[T:]))?{_CLOCK}{_ZONE}\]?", re.IGNORECASE)
_MOMENT = re.compile(rf"{STAMP.pattern}(?: \d{{4}})?|{_DAY}", re.IGNORECASE)
_EITHER_WAY = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]((?:\d\d){1,2})\b")
_SPAN = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?")


def is_moment(text: str) -> bool:
    """Return whether a text is a date or a time of day."""
    return bool(_MOMENT.fullmatch(text)) or (not text.isdecimal() and _from_iso(text) is not None)


def has_day(text: str) -> bool:
    """Return whether a text is a date, and not only a time of day."""
    return is_moment(text) and not re.match(_CLOCK, text, re.IGNORECASE)


def has_year(text: str) -> bool:
    """Return whether a date gives its year."""
    return not re.fullmatch(rf"\[?{_WEEKDAY}{_MONTH} +\d\d?(,? +{_CLOCK}{_ZONE})?\]?", text, re.I)


def possible_orders(texts: Sequence[str]) -> list[Order]:
    """Return the orders that make a date of each text, and differ in the days between them.

    The texts are in the file's order. The year may come first only if the first number varies no
    more than the last, as a year does beside a day, or if that alone puts the dates in order.
    """
    dates = {match[0]: match for match in map(_EITHER_WAY.match, texts) if match}.values()
    days = {}
    for order in _PLACES if dates else ():
        with suppress(ValueError):
            days[order] = np.diff(
                [date.fromisoformat(_as_iso(m, order)).toordinal() for m in dates]
            )
    rising = [order for order, steps in days.items() if (steps >= 0).all()]
    if len(days) > 1 and len({m[1] for m in dates}) > len({m[3] for m in dates}):
        days = {o: steps for o, steps in days.items() if o != "year_first" or rising == [o]}
    return list({steps.tobytes(): order for order, steps in reversed(days.items())}.values())[::-1]


def _as_iso(numbers: re.Match[str], order: Order, century_start: int = CENTURY_STARTS[0]) -> str:
    year, month, day = numbers.group(*_PLACES[order])
    whole_year = _whole_year(int(year), century_start) if len(year) == 2 else year
    return f"{whole_year}-{month:0>2}-{day:0>2}"


def _whole_year(last_digits: int, century_start: int) -> int:
    return century_start + (last_digits - century_start) % 100


@cache
def _parser(century_start: int) -> Any:
    """Return a parser with a fixed century.

    That of dateutil would put a year of two digits within 50 years of today.
    """
    from dateutil import parser

    class FixedCentury(parser.parserinfo):
        def convertyear(self, year: int, century_specified: bool = False) -> int:
            return year if century_specified or year > 99 else _whole_year(year, century_start)

    return parser.parser(FixedCentury())


def compact_seconds(texts: Sequence[str]) -> np.ndarray | None:
    """Return the seconds if all texts are dates such as 20240130, with or without a time of day."""
    matches = [match for match in map(_COMPACT.fullmatch, texts) if match]
    if len(matches) == len(texts) and len({*map(len, texts)}) == 1:
        with suppress(ValueError):
            texts = ["{}-{}-{}T{}:{}:{}".format(*match.groups("00")) for match in matches]
            return np.array([_stamp(datetime.fromisoformat(text)) for text in texts])
    return None


def span_seconds(text: str) -> float:
    """Return the seconds in a span of hours, minutes and perhaps seconds, or else NaN."""
    match = _SPAN.fullmatch(text)
    if not match:
        return np.nan
    return float(np.dot([float(part or 0) for part in match.groups()], [86400, 3600, 60, 1]))


def seconds(
    text: str, order: Order | None, zones: set[str], century_start: int = CENTURY_STARTS[0]
) -> float:
    """Return the seconds of a date or time, or else NaN.

    Zones that are given by name alone are added to `zones`.
    """
    front = _EITHER_WAY.match(text)
    if front:
        text = _as_iso(front, order or "day_first", century_start) + text[front.end() :]
    moment = _from_iso(text)
    if moment is None:
        span = span_seconds(text)
        if not np.isnan(span):
            return span
        if not _MOMENT.fullmatch(text):
            return np.nan
        # A year that is left out is a leap year, so that every day of a log exists.
        start = datetime(2000 if has_day(text) else 1970, 1, 1)
        text = re.sub(r"(?<=\d{4}):(?=\d\d:)", " ", text.strip("[]"))
        if re.match(r"\d{4}\D(1[3-9]|[2-9]\d)", text):  # dateutil would turn it round.
            return np.nan
        parser = _parser(century_start)
        try:
            moment = parser.parse(text, default=start, tzinfos=lambda n, s: _zone(n, s, zones))
        except (ValueError, OverflowError):
            return np.nan
    return _stamp(moment)


def _zone(name: str | None, offset: int | None, zones: set[str]) -> int:
    """Return the offset of a time in seconds, and add its zone's name to `zones`.

    A zone's summer time is an hour ahead of it: EDT of EST, and CEST of CET.
    """
    usual = re.sub(r"(?<=^[CEMW]E)ST$", "T", re.sub("DT$", "ST", name or ""))
    if not name:
        return offset or 0
    zones.add(usual)
    summer_time = 0 if name == usual else 3600
    return (offset or 0) + summer_time


def _from_iso(text: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    return None


def _stamp(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
