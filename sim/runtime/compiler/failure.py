"""Why a user's kernel does not compile."""

import dis
import linecache
import re
import textwrap
from pathlib import Path
from typing import Any

from sim.runtime.compiler.reach import reach_of


def describe_failure(function: Any, error: str, version: str) -> str:
    """Return Numba's page of text, cut down to the user's line and the first reason."""
    file = function.__code__.co_filename
    text = re.sub(rf"\x1b\[[0-9;]*m|_{version}\d*_\d+", "", error) or "an error with no message"
    place = re.search(rf'{re.escape(Path(file).name)}", line (\d+)', text)
    line = int(place[1]) if place else function.__code__.co_firstlineno
    unknown = re.search(r"name '(\w+)' is not defined", text)
    if unknown:
        uses = (op for op in dis.get_instructions(function) if op.argval == unknown[1])
        line = next((op.positions.lineno or line for op in uses if op.positions), line)
    # A failure in one of the user's helpers is nested in its caller's.
    sections = re.split(r"Failed in \w+ mode pipeline.*\n", text)
    for section in filter(str.strip, sections):
        rows = [row.strip() for row in section.splitlines() if row.strip()]
        callee = re.search(r"<function (\w+) at", rows[0])
        if not callee or callee[1] not in [one.__name__ for one in reach_of(function).names]:
            break
    reason = textwrap.shorten(" ".join(rows[: 1 + rows[0].endswith(":")]), 200)
    source = linecache.getline(file, line).strip()
    return f"{file}, line {line}: cannot compile {function.__qualname__}: {reason}\n    {source}"
