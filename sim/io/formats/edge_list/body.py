"""Read some columns of a long table as numbered names."""

import re
from collections.abc import Sequence

import numpy as np

from sim.io.delimited import DELIMITERS, WHITESPACE, Row, Table
from sim.io.formats.base import Numbering

_LINE_END = "\0"
_SLOTS = 2**21


class Body:
    """Blocks in which every line has `width` plain fields are split in one go.

    The others go row by row, and those of their rows that may need a closer look are kept.
    """

    def __init__(self, table: Table, head: list[Row], columns: Sequence[int]) -> None:
        self.numbering = Numbering()
        self.marked: list[Row] = []
        self.unusual: list[Row] = []
        self._pieces: dict[int, list[np.ndarray]] = {column: [] for column in columns}
        self._width = len(head[-1].fields)
        self._hashes = np.zeros(_SLOTS, np.int64)
        self._numbers = np.zeros(_SLOTS, np.int32)
        self._add(head)
        for number, block in table.blocks():
            fields = self._split_at_once(table, block)
            if fields:
                for column, pieces in self._pieces.items():
                    pieces.append(self._number(fields[column]))
                continue
            rows = table.split(number, block)
            self.marked += [row for row in rows if row.is_marked]
            plain = [row for row in rows if not row.is_marked]
            self.unusual += [row for row in plain if len(row.fields) > self._width][:100]
            self._add(plain)
        self.values = {column: np.concatenate(pieces) for column, pieces in self._pieces.items()}

    def _add(self, rows: list[Row]) -> None:
        for column, pieces in self._pieces.items():
            pieces.append(self.numbering.of([row.field(column) for row in rows]))

    def _number(self, names: list[str]) -> np.ndarray:
        """Return the number of each name.

        A large dict is slow, so names are first looked for in an array of 64-bit hashes.
        """
        hashes = np.fromiter(map(hash, names), np.int64, len(names))
        slots = hashes % _SLOTS
        numbers = self._numbers[slots]
        missed = np.flatnonzero(self._hashes[slots] != hashes)
        numbers[missed] = self.numbering.of([names[place] for place in missed.tolist()])
        self._hashes[slots[missed]] = hashes[missed]
        self._numbers[slots[missed]] = numbers[missed]
        return numbers

    def _split_at_once(self, table: Table, block: str) -> dict[int, list[str]] | None:
        if table.indent or "\xa0" in block or max(self._pieces) >= self._width:
            return None
        if ("#" in block or "%" in block) and re.search(r"^\s*[#%]", block, re.MULTILINE):
            return None
        by_space = table.delimiter == WHITESPACE
        mark = DELIMITERS[table.delimiter]
        block = block.rstrip("\n") + "\n"
        if '"' in block:
            gap = r"\s" if by_space else re.escape(mark) + r"\n"
            if re.search(rf'"(?![{gap}])(?<![{gap}]")(?<!^")', block):
                return None
            quoted = "\1".join(block.split('"')[1::2])
            if block.count('"') % 2 or '""' in block or re.search(f"[{gap}]", quoted):
                return None
            block = block.replace('"', "")
        lines = block.count("\n")
        step = self._width + 1
        fields = block.replace("\n", mark + _LINE_END + mark).split(None if by_space else mark)
        if len(fields) // step != lines or set(fields[self._width :: step]) != {_LINE_END}:
            return None
        columns = {column: fields[column : lines * step : step] for column in self._pieces}
        if by_space:
            has_quotes = "'" in block and any("'" in "".join(c) for c in columns.values())
            return None if has_quotes else columns
        columns = {column: list(map(str.strip, names)) for column, names in columns.items()}
        return columns if all(map(all, columns.values())) else None
