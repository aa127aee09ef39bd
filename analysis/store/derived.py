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
    package = Path(__file__).parents[1]
    files = [
        *sorted([*package.rglob("*.py"), *package.glob("report/pages/*.*")]),
        folder / RESULTS / ".zattrs",
    ]
    contents = (file.read_bytes() for file in [*files, *folder.glob(TRIALS)])
    return hashlib.sha256(b"".join(contents)).hexdigest()
