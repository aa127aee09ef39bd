"""Turn written cells into numbers."""

import math
import re
from decimal import Decimal
from functools import lru_cache

import numpy as np

from sim.io.cells import ERROR, is_error
from sim.io.numerals import (
    CURRENCY,
    PLAIN,
    Mark,
    doubtful,
    marks_shown,
    readings,
    suggest_thousands,
)
from sim.io.payoffs.base import Cells, Hints
from sim.runtime.errors import ModelError

_BRACKETED = re.compile(r"[(\[{<⟨](.*)[)\]}>⟩]")
_SEPARATORS = [re.compile(mark) for mark in (r"[;|\\]", r",\s", r"\s", ",", "/", ":")]


@lru_cache(maxsize=4096)
def as_pair(cell: str) -> tuple[str, str] | None:
    """Return the two payoffs in a cell, or None if it holds no pair."""
    bracketed = _BRACKETED.fullmatch(cell)
    for text in [bracketed[1].strip(), cell] if bracketed else [cell]:
        for separator in _SEPARATORS:
            parts = [part.strip() for part in separator.split(text) if part]
            if len(parts) == 2 and all(map(readings, parts)):
                return parts[0], parts[1]
    return None


def is_value(cell: str) -> bool:
    """Return whether a cell stands for a payoff.

    A spreadsheet's error stands for a payoff, and is never taken for a name or a remark.
    """
    return bool(PLAIN.fullmatch(cell) or readings(cell) or as_pair(cell) or is_error(cell))


def is_uniform(cells: Cells) -> bool:
    """Return whether the cells are all single numbers, or all pairs."""
    texts = {text for row in cells.rows for text in row.fields}
    return all(map(readings, texts)) or all(map(as_pair, texts))


def read_values(cells: Cells, hints: Hints) -> list[np.ndarray]:
    """Return one matrix, or one for each player. The notes are added to."""
    for row in cells.rows:
        if any(map(ERROR.search, row.fields)):
            raise row.error("needs a number in its place.")
    if _holds_pairs(cells, hints):
        halves = _halves(cells)
    else:
        halves = [[row.fields for row in cells.rows]]
        for row in cells.rows:
            odd = [text for text in row.fields if not readings(text)]
            if odd:
                raise row.error(f"has the pair {odd[0]!r}, where other cells have one number.")
    texts = {text for half in halves for row in half for text in row}
    mark = _decimal_mark(cells, texts, hints.decimal)
    factor = Decimal(cells.factor)
    value = {}
    for text in texts:
        found = readings(text)
        if mark not in found and hints.decimal and "e" not in text:
            raise _error(cells, text, f"has {text}, against game.decimal={mark}.")
        value[text] = found.get(mark, next(iter(found.values())))
        if not math.isfinite(value[text]):
            raise _error(cells, text, f"has {text}, which is too large.")
        if factor != 1:
            value[text] = float(Decimal(repr(value[text])) * factor)
    remarks = {
        "commas mark decimals": "comma" in marks_shown(texts),
        "a/b is a fraction": any("/" in text for text in texts),
        "a number in brackets is negative": any("(" in text for text in texts),
        "signs of currency are left out": any(map(CURRENCY.search, texts)),
        f"every number is multiplied by {cells.factor}": factor != 1,
    }
    in_doubt = doubtful(texts)
    if in_doubt:
        remarks[f"{min(in_doubt)} is {value[min(in_doubt)]:g}"] = True
    cells.notes += [remark for remark, applies in remarks.items() if applies]
    return [np.array([[value[text] for text in row] for row in half]) for half in halves]


def _halves(cells: Cells) -> list[list[list[str]]]:
    pairs = []
    for row in cells.rows:
        odd = [text for text in row.fields if not as_pair(text)]
        if odd:
            raise row.error(f"has {odd[0]!r}, which is no pair of payoffs.")
        pairs.append([as_pair(text) or ("", "") for text in row.fields])
    return [[[pair[player] for pair in row] for row in pairs] for player in (0, 1)]


def _holds_pairs(cells: Cells, hints: Hints) -> bool:
    if hints.pairs is not None:
        return hints.pairs
    texts = [text for row in cells.rows for text in row.fields]
    if not all(map(as_pair, texts)):
        return False
    if not all(map(readings, texts)) or all(map(_BRACKETED.fullmatch, texts)):
        return True
    if hints.needs == "one" or (hints.decimal == "comma" and any("," in text for text in texts)):
        return False
    if any(re.search(r",0\d| 0\d|-0,", text) for text in texts):
        return False
    first, second = map(np.array, _halves(cells))
    is_symmetric = first.shape == second.T.shape and (first == second.T).all()
    if hints.needs == "pair" or is_symmetric:
        cells.notes.append(f"{texts[0]} is a pair; if it is one number, set game.pairs=false")
        return True
    is_plain = cells.delimiter == "semicolon" and not any(text.endswith(",0") for text in texts)
    if _look_like_numbers(texts) or (is_plain and hints.needs == "square"):
        cells.notes.append(f"{texts[0]} is one number; if it is a pair, set game.pairs=true")
        return False
    if hints.needs == "one or pair":
        cells.notes.append(f"{texts[0]} is a pair; if it is one number, set game.pairs=false")
        return True
    raise cells.rows[0].error(
        "can be read in two ways. As pairs of payoffs the game is not symmetric, so use "
        "game=bimatrix. If each cell is one number, with a decimal comma or as a fraction, set "
        "game.pairs=false."
    )


def _look_like_numbers(texts: list[str]) -> bool:
    """Return whether the cells look like single numbers.

    Such are fractions in lowest terms, halves and quarters, or a fixed count of several decimals.
    """
    fractions = [re.fullmatch(r"-?(\d{1,9})/(\d{1,9})", text) for text in texts]
    if all(fractions):
        terms = [(int(match[1]), int(match[2])) for match in fractions if match]
        return all(math.gcd(*pair) == 1 and pair[1] > 1 for pair in terms)
    wholes, _, decimals = zip(*(text.lstrip("-").rpartition(",") for text in texts), strict=True)
    is_fixed = len({*map(len, decimals)}) == 1 and len(decimals[0]) > min(map(len, wholes))
    is_round = {*decimals} <= {"0", "5", "25", "75"} and {*decimals} != {"0"}
    return is_fixed or is_round


def _decimal_mark(cells: Cells, texts: set[str], given: Mark | None) -> Mark:
    shown = marks_shown(texts)
    in_doubt = sorted(doubtful(texts))
    if given or not in_doubt or len(shown) == 1:
        return given or ("comma" if shown == {"comma"} else "point")
    has_thousands = suggest_thousands(texts)
    if not shown and all("," in text for text in in_doubt):
        if has_thousands and cells.delimiter == "comma":
            return "point"
    elif not shown and not any("," in text for text in in_doubt):
        is_foreign = cells.delimiter == "tab" and has_thousands
        if cells.delimiter != "semicolon" and not is_foreign:
            return "point"
    found = readings(in_doubt[0])
    raise _error(
        cells,
        in_doubt[0],
        f"has {in_doubt[0]}, whose mark may set off decimals or thousands. Set game.decimal=point "
        f"for {found['point']:g}, or game.decimal=comma for {found['comma']:g}.",
    )


def _error(cells: Cells, text: str, problem: str) -> ModelError:
    return next(row for row in cells.rows if any(text in one for one in row.fields)).error(problem)
