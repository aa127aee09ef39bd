"""Recognise how a file writes its payoffs, and say what was read."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sim.io.delimited import DELIMITERS, WHITESPACE, Row, Table, line_numbers
from sim.io.document import Document
from sim.io.notes import left_out, lookalikes
from sim.io.payoffs import display
from sim.io.payoffs.base import Cells, Hints, Payoffs, places_of
from sim.io.payoffs.diagonal import require_gaps_on_diagonal, with_gaps_filled
from sim.io.payoffs.gambit import is_gambit, read_gambit
from sim.io.payoffs.grid import read_grid, value_count
from sim.io.payoffs.literal import is_literal, read_literals
from sim.io.payoffs.long_table import read_long_table
from sim.io.payoffs.values import as_pair, is_uniform, is_value, read_values
from sim.io.text import is_remarks
from sim.runtime.errors import ModelError, abridged

MOST_PAYOFFS = 1_000_000
_QUOTED_OR_BRACKETED = re.compile(r'"[^"\n]*"|[(\[{<⟨][^()\[\]{}<>"\n]{3,80}[)\]}>⟩]')
_QUOTED_OR_SPACED_PAIR = re.compile(
    r'"[^"\n]*"|(?<!\S)[^\s",;]+ ?(?:[,;/|] | [,;/|])[^\s",;]+(?!\S)'
)


def read_payoffs(document: Document, hints: Hints) -> Payoffs:
    """Read the payoffs in a document of any layout."""
    if document.matrix is not None:
        cells = Cells([], title="an array")
        matrices = [_dense(document.matrix)]
    else:
        if is_gambit(document.text):
            cells = read_gambit(document.text)
            hints = hints._replace(decimal="point", pairs=True)
        elif not document.delimiter and is_literal(document.text):
            hints = hints._replace(decimal="point")
            cells = _from_code(document.text, hints)
        else:
            cells = _from_table(document, hints)
        _match_columns(cells, hints)
        if not hints.needs_diagonal:
            require_gaps_on_diagonal(cells)
        matrices = read_values(cells, hints)
    first = matrices[0]
    second = matrices[1] if len(matrices) > 1 else None
    notes = [_summary(cells, first, second, hints.noun), *document.notes, *cells.notes]
    notes += lookalikes(cells.row_names or ()) or lookalikes(cells.column_names or ())
    if cells.skipped:
        notes.append(f"lines read as a header, title or remark: {line_numbers(cells.skipped)}")
    return Payoffs(first, second, cells.row_names, cells.column_names, cells.players, notes)


def _dense(matrix: np.ndarray) -> np.ndarray:
    if matrix.shape[0] * matrix.shape[1] > MOST_PAYOFFS:
        raise ModelError(f"it has more than {MOST_PAYOFFS:,} payoffs")
    return np.array(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float)


def _from_code(text: str, hints: Hints) -> Cells:
    found = read_literals(text)
    if len(found.tables) not in (1, 2):
        raise ModelError(
            f"it holds {len(found.tables)} matrices. Give one, or one for each player."
        )
    plain = hints._replace(pairs=None, needs="one")
    tables = []
    for rows in found.tables:
        has_names = any(value_count(row) < row.width for row in rows)
        own = plain if has_names else plain._replace(header=False)
        tables.append(read_long_table(rows, "", hints) or read_grid(rows, "", own))
    cells = tables[0]
    if len(tables) == 2:
        shapes = [[row.width for row in one.rows] for one in tables]
        if shapes[0] != shapes[1]:
            raise tables[1].rows[0].error("starts a second matrix, of another shape.")
        for ours, theirs in zip(cells.rows, tables[1].rows, strict=True):
            ours.fields[:] = map("({}; {})".format, ours.fields, theirs.fields)
        found.notes.append("the second matrix is the column player's")
    return replace(cells, title="code", notes=cells.notes + found.notes, skipped=found.skipped)


def _from_table(document: Document, hints: Hints) -> Cells:
    """Read the table under the delimiter that accounts for most.

    If none does, raise the likeliest's complaint.
    """
    readings: list[tuple[tuple[int, ...], Cells | ModelError]] = []
    for delimiter, text in _ways_to_split(document):
        rows: list[Row] = []
        found: Cells | ModelError
        try:
            rows, comments = _split(text, delimiter)
            rows, notes = _without_remarks(rows)
            found = _arrange(rows, delimiter, hints)
            if not hints.needs_diagonal:  # So that open cells count for this reading.
                rows = with_gaps_filled(rows, delimiter, hints.header)
            found.notes += notes
            found.skipped += comments
        except ModelError as error:
            found = error
        readings.append((_merit(found, rows, hints), found))
    best = max(readings, key=lambda reading: reading[0])[1]
    if isinstance(best, ModelError):
        raise best
    return best


def _ways_to_split(document: Document) -> Iterator[tuple[str, str]]:
    if document.delimiter:
        yield document.delimiter, document.text
        return
    text = _quoting_pairs(_QUOTED_OR_BRACKETED, document.text.replace("\xa0", " "))
    if text.count("\n") * text[-2000:].rstrip().rpartition("\n")[2].count(",") > 4 * MOST_PAYOFFS:
        raise ModelError(f"it has more than {MOST_PAYOFFS:,} payoffs")
    for name in "tab", "pipe", "semicolon", "comma":
        if DELIMITERS[name] in text:
            yield name, re.sub(r"(?m)^[-|:+ ]{4,}$", "", text) if name == "pipe" else text
    yield WHITESPACE, text
    paired = _quoting_pairs(_QUOTED_OR_SPACED_PAIR, text)
    if paired != text:
        yield WHITESPACE, paired
    if "  " in text and "\t" not in text:  # Aligned columns, whose names may hold single spaces.
        yield "tab", re.sub(r"(?m)^ +| {2,}", lambda gap: "\t" if len(gap[0]) > 1 else "", text)


def _quoting_pairs(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub(lambda match: f'"{match[0]}"' if as_pair(match[0]) else match[0], text)


def _split(text: str, delimiter: str) -> tuple[list[Row], list[int]]:
    rows = []
    comments = []
    for row in Table(text, delimiter).rows():
        if row.is_marked:
            comments.append(row.number)
        elif row.width:
            rows.append(row._replace(fields=row.fields[: row.width]))
    return rows, comments


def _arrange(rows: list[Row], delimiter: str, hints: Hints) -> Cells:
    factor = "1"
    prompts = list[int]()
    if delimiter == WHITESPACE:
        rows, factor, prompts = display.tidy(rows)
    cells = read_long_table(rows, delimiter, hints)
    if cells is None:
        if not hints.needs_diagonal:
            rows = with_gaps_filled(rows, delimiter, hints.header)
        cells = read_grid(rows, delimiter, hints)
    return replace(cells, factor=factor, skipped=cells.skipped + prompts)


def _without_remarks(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """Leave out a last column of text that is headed as remarks."""
    for place, row in enumerate(rows[:30]):
        last = row.width - 1
        below = [other.field(last) for other in rows[place + 1 :]]
        if last > 1 and is_remarks(row.fields[last]) and not all(map(is_value, below)):
            kept = [one._replace(fields=one.fields[:last]) for one in rows]
            kept = [one._replace(fields=one.fields[: one.width]) for one in kept if one.width]
            return kept, left_out("column", [row.fields[last]])
    return rows, []


def _merit(found: Cells | ModelError, rows: list[Row], hints: Hints) -> tuple[int, ...]:
    """Rank a reading.

    How much of the text is in rows of payoffs counts first, so that a wrong split hides no fault.
    """
    counts = [(row, value_count(row)) for row in rows]
    lines = sum(count > 1 or (count == 1 and row.width > 2) for row, count in counts)
    if isinstance(found, ModelError):
        is_unsplit = not rows and "quotation" in str(found)
        return lines + is_unsplit, 0, sum(count for _, count in counts)
    names = [*(found.row_names or ()), *(found.column_names or ())]
    odd = sum(bool(re.search(r"[,;|]\s*-?\d|\d[,;|]", name)) for name in names)
    is_square = len(found.rows) == found.rows[0].width and hints.needs in ("square", "pair")
    return lines, int(is_uniform(found)), -odd, -len(found.skipped), is_square


def _match_columns(cells: Cells, hints: Hints) -> None:
    """Match the columns with the rows.

    In a game of one population, the columns are the rows' strategies.
    """
    ours = cells.row_names
    theirs = cells.column_names
    if hints.needs != "square" or not (ours and theirs) or len(ours) != len(theirs):
        return
    order = places_of(ours, theirs)
    if order is None:
        cells.notes.append(f"the columns ({', '.join(theirs[:5])}) are taken in the rows' order")
        return
    if order != sorted(order):
        cells.rows = [row._replace(fields=[row.fields[n] for n in order]) for row in cells.rows]
        cells.notes.append("the columns are matched to the rows by name")
    cells.column_names = ours


def _summary(cells: Cells, first: np.ndarray, second: np.ndarray | None, noun: str) -> str:
    def listed(words: list[str]) -> str:
        return abridged([word[:30] for word in words], 5)

    sides = dict.fromkeys(filter(None, [cells.row_names, cells.column_names]))
    names = f" ({' against '.join(listed([*side]) for side in sides)})" if sides else ""
    kind = noun if second is None else f"pairs of {noun}"
    top = listed([f"{value:g}" for value in first[0]])
    size = " × ".join(map(str, first.shape))
    return f"read as {cells.title}: {size} {kind}{names}, with the first row {top}"
