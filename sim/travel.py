"""How long it takes to get from one strategy to another, as it is given or read from a file."""

from pathlib import Path
from typing import Any

import numpy as np

from sim.compiler.arrays import Table
from sim.errors import ModelError
from sim.games.base import Game
from sim.games.tables import MOST_MB, Matrix
from sim.part import Checked
from sim.readers.document import naming, opened
from sim.readers.numerals import Mark
from sim.readers.payoffs import Hints, read_payoffs
from sim.readers.payoffs.base import places_of

LONGEST = 1e9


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
    """Whether it is a path, or a path with settings. Text such as "1/2" is a number."""
    if isinstance(given, str):
        return not given.replace("/", "", 1).replace(".", "").strip().lstrip("-").isdecimal()
    return isinstance(given, Path | dict)


def read_travel(given: Any, game: Game) -> list[list[float]]:
    """The times in a file. Where both it and the game name the strategies, the names must match."""
    file = _File(**given if isinstance(given, dict) else {"path": given})
    hints = Hints("square", False, file.decimal, file.header, file.columns)
    source = opened(file.path, MOST_MB, "travel.", file.sheet, file.encoding)
    try:
        with naming(f"travel={file.path}"), source as document:
            table = read_payoffs(document, hints)
    except ModelError as error:  # The reader speaks of a game's keys.
        raise ModelError(str(error).replace(" game.", " travel.")) from None
    names, wanted = table.row_names or table.column_names, game.strategy_names
    wanted = wanted or (game.state_names if game.state_is_payoff else None)
    if not (names and wanted):
        return table.first.tolist()
    if (places := places_of(wanted, names)) is None:
        raise ModelError(
            f"travel={file.path} names {', '.join(names[:12])}, and the game's strategies are "
            f"{', '.join(wanted[:12])}."
        )
    return table.first[np.ix_(places, places)].tolist()


def travel_times(travel: float | Matrix | None, game: Game) -> Table:
    """By the strategy that is left and the one that is joined, or a lone entry for all.

    Staying takes no time, and nobody leaves a population.
    """
    if not isinstance(travel, tuple):
        times = np.full((1, 1), travel or 0.0)
    elif {len(travel), *map(len, travel)} == {game.strategies}:
        homes = game.populations.of_strategy
        times = np.array(travel) * np.equal.outer(homes, homes) * (1 - np.eye(len(homes)))
    else:
        raise ModelError(
            f"travel needs one number, or {game.strategies} rows of {game.strategies}, one for "
            f"each strategy. Its rows have {[len(row) for row in travel][:12]}."
        )
    for wrong in times[(times < 0) | (times > LONGEST)][:1]:
        raise ModelError(f"travel has {wrong:g}, and a time must be from 0 to {LONGEST:g} ticks.")
    return times
