"""A page that links the reports in an output folder."""

import csv
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from analysis.report.templates import templates
from analysis.store.atomic import write_text
from analysis.store.layout import INDEX, REPORT, SUMMARY

_SIGNATURE = b'<meta name="generator" content="popsweep">'


def write_index(output: Path) -> None:
    """Unless the user has a file of that name."""
    path = output / INDEX
    if path.exists() and not (path.is_file() and _SIGNATURE in path.read_bytes()):
        return
    reports = sorted(output.glob(f"[!.]*/{REPORT}"))
    sweeps = list(filter(None, (_describe(report.parent) for report in reports)))
    write_text(path, templates().get_template("index.html").render(sweeps=sweeps))


def _describe(folder: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError, KeyError, TypeError, csv.Error):
        with (folder / SUMMARY).open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        best = min(rows, key=lambda row: float(row["rank"] or "inf"))
        counts = {
            key: sum(int(row[key]) for row in rows) for key in ("runs", "unsettled", "failed")
        }
        # The table has a quote before text that a spreadsheet would run.
        label = best["label"].removeprefix("'") if best["rank"] else "–"
        link = f"./{quote(folder.name)}/{REPORT}"
        return {"name": folder.name, "link": link, "cells": len(rows), "best": label, **counts}
    return None
