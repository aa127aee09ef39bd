"""What the stages of reading payoffs hand to each other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from sim.io.delimited import Row
from sim.io.numerals import Mark
from sim.io.text import as_word
from sim.runtime.errors import ModelError

Names = tuple[str, ...] | None
AUTOMATIC_NAME = re.compile(r"[VX]?\d*|\[\d*,\d*\]|Unnamed: \d+")


class Hints(NamedTuple):
    """What the game needs, and what the user has said of the file."""

    needs: Literal["square", "one", "pair", "one or pair"]
    pairs: bool | None = None
    decimal: Mark | None = None
    header: bool | None = None
    columns: tuple[str | int, ...] | None = None
    needs_diagonal: bool = True
    """Travel times do not, since staying takes no time."""
    noun: str = "payoffs"
    """What the notes call the numbers."""


@dataclass
class Cells:
    """The payoffs as they are written. Each row's fields are its cells alone."""

    rows: list[Row]
    row_names: Names = None
    column_names: Names = None
    players: Names = None
    title: str = "a table"
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    """The lines that are titles, remarks or comments."""
    factor: str = "1"


class Payoffs(NamedTuple):
    """The payoffs in a file, with the names that it gives."""

    first: np.ndarray
    second: np.ndarray | None
    """The column player's, if the file has both."""
    row_names: Names
    column_names: Names
    players: Names
    notes: list[str]


def own_names(names: Sequence[str], row: Row) -> Names:
    """Return the names, or None for those that R and pandas make up."""
    if len(set(names)) < len(names) or not all(names):
        raise row.error(f"needs a name of its own for each strategy: {', '.join(names[:12])}.")
    bare = [name.lstrip("VX") for name in names]
    is_made_up = all(map(AUTOMATIC_NAME.fullmatch, names)) and (
        not all(map(str.isdecimal, bare)) or counts(bare)
    )
    return None if is_made_up else tuple(names)


def counts(fields: Sequence[str]) -> bool:
    """Return whether they run 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(list(fields) == [str(n + first) for n in range(len(fields))] for first in (0, 1))


def places_of(wanted: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """Return the place of each wanted name, whatever its case, or None if the names differ."""
    for spell in str, str.casefold, as_word, lambda name: as_word(name).removeprefix("x"):
        place = {spell(name): index for index, name in enumerate(names)}
        if len(place) == len(names) and sorted(place) == sorted(map(spell, wanted)):
            return [place[spell(name)] for name in wanted]
    words = list(map(as_word, names))
    for index, name in enumerate(wanted):
        if as_word(name) in words and words[index : index + 1] != [as_word(name)]:
            raise ModelError(
                f"{name!r} stands in different places in {', '.join(wanted[:12])} and in "
                f"{', '.join(names[:12])}, and the other names differ. Spell them alike."
            )
    return None
