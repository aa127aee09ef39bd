"""Plain text for the terminal."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pipeline.storage.runs import MEAN_FIELD


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        padded = (text.ljust(width) for text, width in zip(row, widths, strict=True))
        print(printable("  ".join(padded).rstrip()))


def printable(text: str) -> str:
    """Names from users and stores must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def size_in_words(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"


def describe_failures(
    failures: Iterable[Sequence[Any]], overrides: Mapping[str, Sequence[str]]
) -> list[str]:
    """A line for each cell and reason, from rows of key, seed and reason."""
    seeds: dict[tuple[str, str], list[str]] = {}
    for key, seed, reason in sorted(map(tuple, failures)):
        seeds.setdefault((key, reason), []).append("ODE" if seed == MEAN_FIELD else str(seed))
    return [
        printable(
            f"FAILED {' '.join(overrides.get(key, [key])) or '(no overrides)'} "
            f"(seeds {', '.join(failed)}): {reason}"
        )
        for (key, reason), failed in seeds.items()
    ]
