"""Fields that hold a matrix, given as rows or as the name of a file."""

from pathlib import Path
from typing import Any

from sim.errors import ModelError
from sim.readers.numbers import Numbers, read_numbers

Matrix = tuple[tuple[float, ...], ...]


def load_files(given: Any, *keys: str, is_square: bool = False) -> dict[str, Numbers]:
    """Put each file's numbers in place of its name, and return what the files held."""
    loaded = {}
    for key in keys:
        if isinstance(given, dict) and isinstance(path := given.get(key), str | Path):
            try:
                loaded[key] = read_numbers(Path(path).expanduser(), is_square)
            except OSError as error:
                raise ModelError(f"game.{key}={path} cannot be read: {error.strerror}.") from None
            except ModelError as error:
                raise ModelError(f"game.{key}={path}: {error}") from None
            given[key] = loaded[key].rows
    return loaded


def shape_of(key: str, rows: Matrix) -> tuple[int, int]:
    if not rows or len({len(row) for row in rows}) > 1:
        raise ValueError(f"game.{key} needs rows of equal length, not {[len(row) for row in rows]}")
    return len(rows), len(rows[0])
