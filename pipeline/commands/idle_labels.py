"""Point out labels for names that do not exist, which would otherwise do nothing in silence."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from pipeline.key_help import shipped_keys
from sim.runtime.notes import say_once


def note_idle_labels(keys: Collection[str], folders: Iterable[Path]) -> None:
    """Give a note for each label that names nothing in popsweep, nor in any of these sweeps.

    One file of labels may serve many sweeps, so a key that exists need not be in use.
    """
    if not keys:
        return
    known = set(_shipped_names())
    idle = _not_among(keys, known)
    for folder in folders:
        if idle:
            known.update(_names_in(folder))
            idle = _not_among(idle, known)
    for key in idle:
        nearest = difflib.get_close_matches(key, sorted(known), n=1)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        say_once(f"Note: labels.{key} names no key, option, case or metric.{hint}")


def _not_among(keys: Iterable[str], known: set[str]) -> list[str]:
    """Return the keys that match nothing known.

    A label matches with spaces in place of underscores, too.
    """
    spaced = {name.replace("_", " ") for name in known}
    return [key for key in keys if key.replace("_", " ") not in spaced]


def _shipped_names() -> Iterator[str]:
    table = shipped_keys()
    for setting, (_, keys) in table["options"].items():
        yield from setting.split("=")
        yield from (name for name, *_ in keys)
    for keys in table["others"].values():
        yield from (name for name, *_ in keys)


def _names_in(folder: Path) -> Iterator[str]:
    """Yield a sweep's variables, its keys, and the words in its cells' and strategies' names."""
    # A sweep without labels need not wait for xarray and Zarr to load.
    from analysis.store.dataset import configs, open_store
    from analysis.store.own_results import read_own

    sweep = open_store(folder)
    yield from map(str, [*sweep.variables, *sweep.dims, *sweep.attrs["axes"]])
    yield from (one.name for one in read_own(folder, sweep).results)
    yield from _keys_in(configs(sweep.isel(cell=0))[0], "")
    for name, variable in sweep.variables.items():
        if name in sweep.attrs["axes"] or name == "label" or str(name).endswith(("_name", "kind")):
            for text in set(map(str, variable.values.ravel().tolist())):
                yield text
                yield from re.split(r", |[=:+]| \| ", text)


def _keys_in(node: dict[str, Any], prefix: str) -> Iterator[str]:
    for key, value in node.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from _keys_in(value, f"{prefix}{key}.")
