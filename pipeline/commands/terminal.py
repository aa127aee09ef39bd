"""Plain text for the terminal."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sim.runtime.errors import printable


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print rows in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        padded = (text.ljust(width) for text, width in zip(row, widths, strict=True))
        print(printable("  ".join(padded).rstrip()))


def size_in_words(size: float) -> str:
    """Return a number of bytes in MB or GB."""
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"


def time_in_words(seconds: float) -> str:
    """Return a time, rounded up in a unit that suits it."""
    units = ("days", 86_400), ("hours", 3600), ("minutes", 60)
    unit, length = next((unit for unit in units if seconds >= 2 * unit[1]), ("s", 1))
    return f"{math.ceil(seconds / length)} {unit}"


def describe_failures(
    failures: Iterable[Sequence[Any]], overrides: Mapping[str, Sequence[str]]
) -> list[str]:
    """Return a line for each cell and reason, from rows of key, seed and reason."""
    seeds: dict[tuple[str, str], list[str]] = {}
    for key, seed, reason in sorted(map(tuple, failures)):
        seeds.setdefault((key, reason), []).append(str(seed))
    return [
        printable(
            f"FAILED {' '.join(overrides.get(key, [key])) or '(no overrides)'} "
            f"(seeds {', '.join(failed)}): {reason}"
        )
        for (key, reason), failed in seeds.items()
    ]
