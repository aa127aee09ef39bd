"""Keep track of the tables, figures and report, so that stale ones never outlive their data."""

import hashlib
import json
from pathlib import Path
from typing import Any

from analysis.store.atomic import write_text
from analysis.store.layout import DERIVED, FIGURES, RESULTS, TRIALS

_LEDGER = ".derived.json"


def is_drawn(folder: Path) -> bool:
    """Whether the tables, figures and report are whole, and of this data and this code."""
    ledger = _read_ledger(folder)
    return ledger.get("made_from") == _inputs(folder) and all(
        (folder / name).is_file() and (folder / name).stat().st_size == size
        for name, size in ledger["files"].items()
    )


def record_derived(folder: Path, names: list[str], finished: bool) -> None:
    sizes = {name: (folder / name).stat().st_size if finished else 0 for name in names}
    ledger = {"made_from": _inputs(folder) if finished else None, "files": sizes}
    write_text(folder / _LEDGER, json.dumps(ledger, indent=1))


def discard_derived(folder: Path, keep: tuple[str, ...] = ()) -> None:
    """Remove what was made from the results. Files that the user added stay."""
    drawn = [Path(name).name for name in _read_ledger(folder).get("files", {})]
    for name in [*DERIVED, *(f"{FIGURES}/{n}" for n in drawn if n.endswith((".png", ".pdf")))]:
        if name not in keep:
            (folder / name).unlink(missing_ok=True)


def _read_ledger(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / _LEDGER).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _inputs(folder: Path) -> str:
    """What a process draws after an upgrade matches neither the old code nor the new."""
    data = _digest([folder / RESULTS / ".zattrs", *folder.glob(TRIALS)])
    return " ".join([_CODE_AT_IMPORT, _code(), data])


def _code() -> str:
    package = Path(__file__).parents[1]
    return _digest(sorted([*package.rglob("*.py"), *package.glob("report/pages/*.*")]))


def _digest(files: list[Path]) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:20]


_CODE_AT_IMPORT = _code()
