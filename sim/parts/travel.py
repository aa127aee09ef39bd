"""How long it takes to get from one strategy to another, as it is given or read from a file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from sim.io.document import naming, opened
from sim.io.numerals import Mark
from sim.io.payoffs import Hints, read_payoffs
from sim.io.payoffs.base import places_of
from sim.parts.games.base import Game
from sim.parts.games.labels import labels_of
from sim.parts.games.tables import MOST_MB, Matrix
from sim.parts.part import Checked
from sim.runtime.errors import ModelError


class _File(Checked):
    """A file of travel times, with the settings that settle a doubt about it."""

    _key_prefix = "travel."

    path: Path
    sheet: str | int | None = None
    decimal: Mark | None = None
    header: bool | None = None
    columns: tuple[str | int, ...] | None = None
    encoding: str | None = None


def names_a_file(given: Any) -> bool:
    """Return whether it is a path, or a dict of settings. Text such as "1/2" is a number."""
    if isinstance(given, str):
        return not given.replace("/", "", 1).replace(".", "").strip().lstrip("-").isdecimal()
    return isinstance(given, Path | dict)


class _Labelled(Checked):
    """Travel times with the names of their rows, which are also those of their columns."""

    _key_prefix = "travel."

    names: tuple[str, ...] | None = None
    times: Matrix
    reading: tuple[str, ...] = ()
    """Notes on the file that they came from."""

    @model_validator(mode="after")
    def _is_square(self) -> Self:
        if self.names and {len(self.times), *map(len, self.times)} != {len(self.names)}:
            raise ValueError("travel.times needs a row and a column for each of travel.names")
        return self


class MatchedTimes(tuple[tuple[float, ...], ...]):
    """Rows in the order of one game's strategies, which can be matched anew to another's."""

    labelled: dict[str, Any]
    """The `names` and the `times` as they were given, and the notes of `reading` them."""


def read_travel(given: Any, game: Game) -> Matrix:
    """Return the times in a file or in a table with names, in the order of the game's strategies.

    Where both they and the game name the strategies, the names must match.
    """
    if isinstance(given, dict) and "path" not in given:
        if not given.keys() & _Labelled.model_fields.keys():
            raise ValueError("should be a number, a matrix or a file, or have `names` and `times`")
        return _matched(_Labelled(**_by_keyword(given)), game, "travel")
    file = _File(**_by_keyword(given) if isinstance(given, dict) else {"path": given})
    hints = Hints("square", False, file.decimal, file.header, file.columns, False, "times")
    source = opened(file.path, MOST_MB, "travel.", file.sheet, file.encoding)
    try:
        with naming(f"travel={file.path}"), source as document:
            table = read_payoffs(document, hints)
    except ModelError as error:
        raise ModelError(_for_travel(str(error))) from None
    times = tuple(map(tuple, table.first.tolist()))
    names = table.row_names or table.column_names
    if len(times) != len(times[0]):
        shape = f"{len(times)} rows of {len(times[0])} times"
        raise ModelError(f"travel={file.path} has {shape}, and needs as many rows as columns.")
    notes = [f"{file.path.name}: {_for_travel(note)}" for note in table.notes]
    labelled = _Labelled(names=names, times=times, reading=notes)
    return _matched(labelled, game, f"travel={file.path}")


def _for_travel(message: str) -> str:
    """Reword a reader's message for travel times. The reader speaks of a game's keys."""
    return re.sub(r"(?<=[ '])game\.(?=[a-z])", "travel.", message)


def _by_keyword(settings: dict[Any, Any]) -> dict[str, Any]:
    return {str(key): value for key, value in settings.items()}


def _matched(table: _Labelled, game: Game, setting: str) -> MatchedTimes:
    times = table.times
    if table.names:
        places = _places_among(table.names, game, setting)
        times = tuple(tuple(times[row][column] for column in places) for row in places)
    matched = MatchedTimes(times)
    matched.labelled = dict(table)
    return matched


def _places_among(names: Sequence[str], game: Game, setting: str) -> Sequence[int]:
    """Return where each of the game's strategies stands among the table's names."""
    wanted = game.strategy_names or (game.state_names if game.state_is_payoff else None)
    labels = tuple(labels_of(game)["strategy_name"])
    if not wanted and sorted(labels) == sorted(names):
        wanted = labels  # Such as "task 1", as results call the strategies that have no names.
    places = places_of(wanted, names) if wanted else range(len(names))
    if places is None:
        raise ModelError(
            f"{setting} names {', '.join(names[:12])}, and the game's strategies are "
            f"{', '.join((wanted or ())[:12])}."
        )
    return places
