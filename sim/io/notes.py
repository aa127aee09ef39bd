"""The notes that every reader gives in the same words."""

import string
import unicodedata
from collections.abc import Iterable, Sequence

_MOST_NAMED = 60
_MOST_PAIRS = 3
_LONGEST_NAME = 40


def left_out(noun: str, names: Iterable[str | int]) -> list[str]:
    """Return a note that names these columns, attributes or tags, or none if there are none.

    A column that has no heading is given by its position.
    """
    shown = list(map(_as_shown, dict.fromkeys(names)))
    if len(shown) < 2:
        return [f"the {noun} {name} is left out" for name in shown]
    listed = ", ".join(shown[:_MOST_NAMED])
    if len(shown) > _MOST_NAMED:
        listed += f" and {len(shown) - _MOST_NAMED:,} more"
    return [f"the {noun}s {listed} are left out"]


def _as_shown(name: str | int) -> str:
    return repr(name[:_LONGEST_NAME]) if isinstance(name, str) else f"{name} (from 0)"


def lookalikes(names: Sequence[str]) -> list[str]:
    """Return a note on names that may be one name spelt in two ways, or none."""
    if "".join(names).isdecimal():
        return []
    first_spelling: dict[str, str] = {}
    pairs = []
    for name in dict.fromkeys(names):
        words = unicodedata.normalize("NFKC", name).casefold().split()
        core = "".join(words).rstrip(string.punctuation) or name
        other = first_spelling.setdefault(core, name)
        if other != name:
            pairs.append(f"{other[:_LONGEST_NAME]} and {name[:_LONGEST_NAME]}")
    if not pairs:
        return []
    listed = "; ".join(pairs[:_MOST_PAIRS])
    if len(pairs) > _MOST_PAIRS:
        listed += f"; and {len(pairs) - _MOST_PAIRS} more"
    return [f"these differ only in case, spaces or trailing punctuation, and count apart: {listed}"]
