"""Keep track of the tables, figures and report, so that stale ones never outlive their data."""

import hashlib
import json
from collections.abc import Collection
from pathlib import Path, PurePath
from typing import Any

from analysis.store.atomic import write_text
from analysis.store.layout import ANSWER, FIGURES, METRICS, OWN, REPORT, RESULTS, SUMMARY, TRIALS

_LEDGER = ".derived.json"
_SUFFIXES = (".csv", ".html", ".json", ".pdf", ".png", ".tex")


def is_drawn(folder: Path) -> bool:
    """Return whether the tables, figures and report are whole, and of this data and this code."""
    ledger = _read_ledger(folder)
    return ledger.get("made_from") == _inputs(folder) and all(
        (folder / name).is_file() and (folder / name).stat().st_size == size
        for name, size in ledger["files"].items()
    )


def record_derived(folder: Path, names: Collection[str], finished: bool) -> None:
    """List the files that are made from the results. Until `finished`, they may be incomplete."""
    sizes = {name: (folder / name).stat().st_size if finished else 0 for name in names}
    ledger = {"made_from": _inputs(folder) if finished else None, "files": sizes}
    write_text(folder / _LEDGER, json.dumps(ledger, indent=1))


def listed_as_derived(folder: Path) -> list[str]:
    """Return the ledger's files. A name that leads out of the folder is ignored."""
    paths = map(PurePath, _read_ledger(folder).get("files", {}))
    inside = (path for path in paths if path.parent in (PurePath(), PurePath(FIGURES)))
    # Earlier ledgers listed a search's trials, which are not made from the results.
    return [str(path) for path in inside if path.suffix in _SUFFIXES and str(path) != TRIALS]


def discard_derived(folder: Path, keep: Collection[str] = (), also: Collection[str] = ()) -> None:
    """Remove what was made from the results. Files that the user added stay."""
    for name in {REPORT, ANSWER, SUMMARY, METRICS, *also, *listed_as_derived(folder)} - {*keep}:
        (folder / name).unlink(missing_ok=True)


def _read_ledger(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / _LEDGER).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _inputs(folder: Path) -> str:
    """Return a text that changes with the code or the data from which the files are drawn.

    What a process draws after an upgrade matches neither the old code nor the new.
    """
    metadata = [f"{RESULTS}/{name}" for name in (".zattrs", ".zmetadata", "zarr.json")]
    files = [folder / name for name in (*metadata, TRIALS, OWN)]
    data = _digest([file for file in files if file.exists()])
    return " ".join([_CODE_AT_IMPORT, _code(), data])


def _code() -> str:
    package = Path(__file__).parents[1]
    return _digest(sorted([*package.rglob("*.py"), *package.glob("report/pages/*.*")]))


def _digest(files: list[Path]) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:20]


_CODE_AT_IMPORT = _code()
