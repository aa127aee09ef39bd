"""A page that links the reports in an output folder."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from analysis.report.templates import templates
from analysis.store.atomic import write_text
from analysis.store.layout import ANSWER, INDEX, REPORT

_SIGNATURE = b'<meta name="generator" content="popsweep">'


def write_index(output: Path) -> None:
    """Write the index of the sweeps, unless the user has a file of that name."""
    path = output / INDEX
    if path.exists() and not (path.is_file() and _SIGNATURE in path.read_bytes()):
        return
    reports = sorted(output.glob(f"[!.]*/{REPORT}"))
    sweeps = [
        read_answer(folder) | {"name": folder.name, "link": f"./{quote(folder.name)}/{REPORT}"}
        for folder in (report.parent for report in reports)
    ]
    write_text(path, templates().get_template("index.html").render(sweeps=sweeps))


def read_answer(folder: Path) -> dict[str, Any]:
    """Read a report's answer. It is blank for a report that an earlier version drew."""
    blank = dict.fromkeys(
        ["question", "set_up", "answer", "cells", "runs", "unsettled", "failed"], ""
    )
    with suppress(OSError, ValueError, TypeError):
        return blank | json.loads((folder / ANSWER).read_bytes())
    return blank
