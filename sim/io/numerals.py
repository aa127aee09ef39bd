"""Numbers as people write them: with either decimal mark, thousands, fractions and brackets."""

import math
import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import Any, Literal

from sim.runtime.errors import ModelError

Mark = Literal["point", "comma"]
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,3})?")
PLAIN = re.compile(r"-?\d+\.(\d\d?|\d{4,})([eE][-+]?\d{1,3})?", re.ASCII)
"""Most of a large table, and beyond doubt."""
_LONGEST = 400
CURRENCY = re.compile(r"[$€£¥₹]")
_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2013\u2011", "-"))
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}([{group} '’\u202f\u2009])\d{{3}}(?:\1\d{{3}})*|\d+)"
        rf"(?:{fraction})?|[{decimal}]\d+)(?:[eE][-+]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, decimal, fraction, group in [
        ("point", ".", r"\.\d*", ","),
        ("comma", ",", r",\d+", "."),
    ]
}


def are_numbers(fields: Iterable[str]) -> bool:
    """Return whether every field is a number."""
    return all(NUMBER.fullmatch(field) for field in fields)


def with_point(number: str) -> str:
    """Write a decimal point in a match of NUMBER, whose comma is known to mark decimals."""
    return number.replace(",", ".")


def readings(text: str) -> dict[Mark, float]:
    """Return its value under each decimal mark with which it is a number."""
    return {"point": float(text)} if PLAIN.fullmatch(text) else _readings(text)


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[Mark, float]:
    if len(text) > _LONGEST:
        return {}
    text = CURRENCY.sub("", text.translate(_SIGNS), count=1).strip()
    sign = 1
    if re.fullmatch(r"\([^-+]*\)", text):  # An accountant's loss.
        text = text[1:-1].strip()
        sign = -1
    found: dict[Mark, float] = {}
    marks: tuple[Mark, ...] = "point", "comma"
    for mark in marks if text.count("/") < 2 else ():
        top, bottom, *_ = (_value(part.strip(), mark) for part in [*text.split("/"), "1"])
        if top is not None and bottom:
            found[mark] = sign * top / bottom
    return found


def doubtful(texts: Iterable[str]) -> list[str]:
    """Return the numbers whose mark may set off decimals or thousands, such as 1,500."""
    return [text for text in texts if len(set(readings(text).values())) > 1]


def suggest_thousands(texts: Collection[str]) -> bool:
    """Return whether the marks seem to set off thousands.

    Whoever writes 1.500 to three decimals writes 0.000 too, and not 0.
    """
    has_whole = any(text.lstrip("-").isdecimal() for text in texts)
    return has_whole and any(text.endswith("0") for text in doubtful(texts))


def marks_shown(texts: Iterable[str]) -> set[Mark]:
    """Return the decimal marks that some of these numbers need."""
    return {mark for found in map(readings, texts) if len(found) == 1 for mark in found}


def _value(text: str, mark: Mark) -> float | None:
    match = _PATTERNS[mark].fullmatch(text)
    if not match:
        return None
    return float(with_point(text.replace(match[1], "") if match[1] else text))


def as_numbers(texts: Collection[str], noun: str) -> dict[str, float]:
    """Return the values of one column, whose numbers share a decimal mark.

    What is no number is NaN.
    """
    commas = [text for text in texts if "," in text and readings(text)]
    marks = marks_shown(texts) if commas else {"point"}
    if len(marks) > 1 or (not marks and doubtful(texts)):
        raise ModelError(f"the comma in the {noun} {min(commas)} may mark decimals or thousands")
    mark: Any = next(iter(marks), "point")
    return {text: readings(text).get(mark, math.nan) for text in texts}
