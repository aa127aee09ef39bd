"""The units of a link's length and speed, from which its free-flow time follows in minutes."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

from sim.io.document import opened
from sim.io.headed import find_table
from sim.io.text import as_word
from sim.runtime.errors import ModelError

LengthUnit = Literal["mi", "km", "m", "ft"]
SpeedUnit = Literal["mph", "kph", "mps"]

_SPELLINGS = {
    "length": {
        "mi": "mi|miles?",
        "km": "km|kilomet(?:er|re)s?",
        "m": "m|met(?:er|re)s?",
        "ft": "ft|foot|feet",
    },
    "speed": {
        "mph": "mph|mih|miles?perhour",
        "kph": "kph|kmp?hr?|kilomet(?:er|re)s?perhour",
        "mps": "mps|ms",
    },
}
_METRES = {"mi": 1609.344, "km": 1000.0, "m": 1.0, "ft": 0.3048}
_METRES_AN_HOUR = {"mph": 1609.344, "kph": 1000.0, "mps": 3600.0}
_USUAL_SPEED = {"mi": "mph", "ft": "mph", "km": "kph", "m": "kph"}
_USUAL_LENGTH = {"mph": "mi", "kph": "km", "mps": "m"}
_MOST_MB = 1


class Unit(NamedTuple):
    """A unit, and how it is known."""

    name: str
    source: str


class Stated(NamedTuple):
    """Where units may be stated, beside the headings."""

    length: str | None = None
    """The unit of length that the user gave."""
    speed: str | None = None
    """The unit of speed that the user gave."""
    folder: Path | None = None
    """That of the links' file, where GMNS keeps them in config.csv."""


def unit_pattern(quantity: str) -> str:
    """Return a pattern for any unit of a length or of a speed."""
    return f"(?:{'|'.join(_SPELLINGS[quantity].values())})"


def minutes_factor(length_heading: str, speed_heading: str, stated: Stated) -> tuple[float, str]:
    """Return what makes minutes of a length over a speed, and a note on the units.

    Where nothing says, they are miles and miles an hour, as in Path4GMNS.
    """
    length = _in_heading("length", length_heading) or _by_key("length", stated.length)
    speed = _in_heading("speed", speed_heading) or _by_key("speed", stated.speed)
    length = length or _in_config("length", "long_length", stated.folder)
    speed = speed or _in_config("speed", "speed", stated.folder)
    length = length or Unit(_USUAL_LENGTH[speed.name] if speed else "mi", "assumed")
    speed = speed or Unit(_USUAL_SPEED[length.name], "assumed")
    note = (
        f"free-flow times are in minutes, from {length_heading!r} in {length.name} "
        f"({length.source}) and {speed_heading!r} in {speed.name} ({speed.source})"
    )
    if "assumed" in (length.source, speed.source):
        note += "; game.length_unit and game.speed_unit give other units"
    return 60 * (_METRES[length.name] / _METRES_AN_HOUR[speed.name]), note


def _named(quantity: str, word: str) -> str | None:
    spellings = _SPELLINGS[quantity].items()
    return next((name for name, pattern in spellings if re.fullmatch(pattern, word)), None)


def _in_heading(quantity: str, heading: str) -> Unit | None:
    """Return the unit in a heading such as `length_km` or `speed (mph)`."""
    ending = re.split("length|distance|speed(?:limit)?", as_word(heading))[-1].removeprefix("in")
    name = _named(quantity, ending)
    return Unit(name, "by its heading") if name else None


def _by_key(quantity: str, name: str | None) -> Unit | None:
    if name is None:
        return None
    if not isinstance(name, str) or name not in _SPELLINGS[quantity]:
        raise ModelError(f"game.{quantity}_unit must be one of {', '.join(_SPELLINGS[quantity])}")
    return Unit(name, f"by game.{quantity}_unit")


def _in_config(quantity: str, column: str, folder: Path | None) -> Unit | None:
    if folder is None or not (folder / "config.csv").is_file():
        return None
    advice = f"Set game.{quantity}_unit"
    try:
        with opened(folder / "config.csv", _MOST_MB, "game.") as document:
            table = find_table(document, lambda heading: heading.lower() == column)
    except ModelError as error:
        raise ModelError(f"the config.csv beside it cannot be read: {error}. {advice}") from None
    if table is None or not table.body:
        return None
    settings = dict(zip(map(str.lower, table.names), table.body[0].fields, strict=False))
    written = settings.get(column)
    if not written:
        return None
    name = _named(quantity, as_word(written))
    if name is None:
        raise ModelError(
            f"the config.csv beside it has the unknown unit {written[:30]!r}. {advice}"
        )
    return Unit(name, "by config.csv")
