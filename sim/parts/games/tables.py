"""Games whose matrices are given as rows or as the names of files."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from sim.io.document import naming, opened
from sim.io.numerals import Mark
from sim.io.payoffs import Hints, Payoffs, read_payoffs
from sim.parts.games.base import Game
from sim.parts.inheritance import is_redeclared
from sim.parts.part import Checked

Matrix = tuple[tuple[float, ...], ...]
MOST_MB = 50


class _Layout(Checked):
    """The settings that settle a doubt about a file of payoffs.

    Parameters
    ----------
    sheet
        A workbook's sheet, by name or by number from 1. Two are for the game's two matrices.
    pairs
        Whether each cell of the file holds both players' payoffs.
    decimal
        The file's decimal mark, where it is in doubt.
    header
        Whether the file's first row holds names.
    columns
        The columns of a long table, by name or position. Empty if the file is no long table.
    encoding
        The file's encoding, where it is in doubt.
    """

    _key_prefix = "game."

    sheet: str | int | tuple[str | int, str | int] | None = None
    pairs: bool | None = None
    decimal: Mark | None = None
    header: bool | None = None
    columns: tuple[str | int, ...] | None = None
    encoding: str | None = None

    @field_validator("columns")
    @classmethod
    def _three_or_four(cls, columns: tuple[str | int, ...] | None) -> Any:
        if isinstance(columns, tuple) and len(columns) not in (0, 3, 4):
            raise ValueError("should be [row, column, payoff], and perhaps the other's payoff")
        return columns


class TableGame(Game, _Layout):
    """A game whose matrices may be read from files.

    Parameters
    ----------
    reading
        Notes on what was read from files.
    """

    reading: tuple[str, ...] = Field((), exclude=True, repr=False)

    def reading_notes(self) -> Sequence[str]:
        return self.reading

    def _idle_fields(self, reads_files: bool) -> Sequence[str]:
        return [] if reads_files else sorted(layout_keys(type(self)))

    def _contents(self) -> Iterable[Any]:
        """Return what makes this game what it is.

        The numbers count, and not the way that they came.
        """
        passing = {"reading", *layout_keys(type(self))}
        return *(value for name, value in self if name not in passing), self.__pydantic_private__

    @classmethod
    def _load(cls, given: Any, key: str, needs: Any, place: int = 0) -> Payoffs | None:
        """Put a file's numbers in the key, if it names one. `place` counts the game's matrices."""
        path = given.get(key) if isinstance(given, dict) else None
        if not isinstance(path, str | Path):
            return None
        layout = _Layout(**{name: given[name] for name in layout_keys(cls) if name in given})
        sheet = layout.sheet[place] if isinstance(layout.sheet, tuple) else layout.sheet
        hints = Hints(needs, layout.pairs, layout.decimal, layout.header, layout.columns)
        file = opened(Path(path), MOST_MB, "game.", sheet, layout.encoding)
        with naming(f"game.{key}={path}"), file as document:
            found = read_payoffs(document, hints)
        notes = (f"{Path(path).name}: {note}" for note in found.notes)
        given[key] = found.first.tolist()
        given["reading"] = (*given.get("reading", ()), *notes)
        return found


def layout_keys(kind: type) -> set[str]:
    """Return the keys that say how a file is laid out.

    A subclass may have a field of its own with one of these names.
    """
    return {name for name in _Layout.model_fields if not is_redeclared(kind, name, _Layout)}


def shape_of(key: str, rows: Matrix) -> tuple[int, int]:
    """Return the shape of a table, and refuse one that is empty or ragged."""
    if not rows or len({len(row) for row in rows}) > 1:
        raise ValueError(f"game.{key} needs rows of equal length, not {[len(row) for row in rows]}")
    return len(rows), len(rows[0])
