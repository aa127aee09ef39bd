"""A matrix as code writes it, in Python, NumPy, MATLAB, Octave or Julia. Nothing is run."""

import re
from dataclasses import dataclass, field
from typing import Any

from sim.io.delimited import Row
from sim.io.numerals import readings
from sim.runtime.errors import ModelError

_NUMBER = r"[-+\u2212]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TOKEN = re.compile(
    r"""(?<=[\])])(?:\.T\b|\.transpose\(\)|\.?')|'[^'\n]*'|"[^"\n]*"|[#%].*|\.\.\.[ \t]*\n"""
    r"""|[\w.]*\(|[\[\]{}),;:\n]|[^\s\[\]{}(),;:'"#%]+|\S"""
)
_START = re.compile(
    rf"[ \t]*(?:>>>? *)?(?:\w+ *(?:=|<-) *)?(?:(-)|({_NUMBER}) *\.?\* *)?(?=(?:[\w.]+\()*[\[({{])"
)
_END = re.compile(rf" *(?:\.?([*/]) *({_NUMBER}))? *[;,]? *([#%].*)?(?:\n|$)")
_WRAPPERS = re.compile(r"(\w+\.)*(array|asarray|[mM]atrix|mat|tensor|Array|(float|int)\d*|str_|)\(")
_CLOSING = {"[": "]", "{": "}", "(": ")"}
_GROUP = re.compile(r"\[[^\[\]{}()]*\]|\{[^\[\]{}()]*\}|\([^\[\]{}()]*\)")
_DEEPEST = 8


@dataclass
class Literals:
    """The matrices that stand in a piece of code, and the lines that were skipped."""

    tables: list[list[Row]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)


def is_literal(text: str) -> bool:
    """Return whether the text is a matrix in code.

    All its rows of numbers stand in brackets, which are not mere cells side by side.
    """
    if re.search(r"\b(matrix|rbind|cbind|structure)\(c\(", text):
        raise ModelError(
            "it is R's code, which cannot be followed. Print the matrix, or use write.csv."
        )
    outside = re.sub(r"(?m)^\s*[#%].*", "", text)
    groups = 1
    for _ in range(_DEEPEST):
        outside, groups = _GROUP.subn("§", outside) if groups else (outside, 0)
    is_table = re.search(rf'§[ \t,;|"]*§|(?<![\w.]){_NUMBER}"?[ \t,;|/]+"?{_NUMBER}', outside)
    return (
        not is_table
        and bool(re.search(r"(?m)^[^§\n]*§", outside))
        and bool(re.search(r"(?m)^" + _START.pattern, text))
    )


def read_literals(text: str) -> Literals:
    """Read the matrices in a piece of code."""
    text = re.sub(r",\s*dtype *= *[\w.'\"<]+", lambda match: "\n" * match[0].count("\n"), text)
    parser = _Parser(text)
    found = Literals()
    lines = list[Row]()
    while parser.place < len(text):
        row = parser.row()
        start = _START.match(text, parser.place)
        if not start or re.fullmatch(r"\s*[(\[][^\d\[(]*[)\]]\s*", row.line):
            if re.search(
                r"[=*]|\.T\b|\w'\s*;?$|\d\s+\d", re.sub(r"[#%].*|\w+ *=\s*$", "", row.line)
            ):
                raise row.error(
                    "is code that cannot be followed. Give the matrix as it is printed."
                )
            if row.line.strip():
                found.skipped.append(row.number)
            parser.place += len(row.line) + 1
            continue
        parser.place = start.end()
        value = parser.statement()
        end = _END.match(text, parser.place)
        if not end:
            raise parser.row().error("goes on after the matrix, in a way that cannot be followed.")
        if end[3]:
            found.skipped.append(parser.row().number)
        parser.place = end.end()
        factor = -1 if start[1] else _float(start[2] or "1")
        if end[1]:
            operand = _float(end[2])
            if not operand:
                raise row.error("multiplies or divides by 0.")
            factor *= operand if end[1] == "*" else 1 / operand
        if factor != 1:
            found.notes.append(f"the matrix on line {row.number} is multiplied by {factor:g}")
        if all(isinstance(one, list) for one in value) and not _is_meeting(value):
            found.tables.append([_as_row(row, one, factor) for one in value])
        else:
            lines.append(_as_row(row, value, factor))
    if lines:
        found.tables.append(lines)
    if parser.has_transposed:
        found.notes.append("it is transposed, as the code says")
    found.skipped += parser.comments
    return found


def _float(text: str) -> float:
    return readings(text)["point"]


def _flat(value: Any) -> list[str]:
    return [value] if isinstance(value, str) else [atom for one in value for atom in _flat(one)]


def _is_meeting(value: list[Any]) -> bool:
    """Return whether a value is one meeting with its payoffs, such as (("C", "D"), (0, 5))."""
    return len(value) == 2 and len(_flat(value)) < 5 and not any(map(readings, _flat(value[0])))


def _as_row(place: Row, value: list[Any], factor: float) -> Row:
    def scaled(atom: str) -> str:
        return repr(_float(atom) * factor) if factor != 1 and "point" in readings(atom) else atom

    has_names = not all(map(readings, _flat(value[:2])))
    cells = [_flat(one) for one in (_flat(value) if has_names else value)]
    fields = [
        scaled(one[0]) if len(one) == 1 else f"({'; '.join(map(scaled, one))})" for one in cells
    ]
    return place._replace(fields=fields)


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self.place = 0
        self.has_transposed = False
        self.comments: list[int] = []
        self._counted = 0, 1

    def row(self) -> Row:
        """Return the line that is being read."""
        text = self._text
        (before, number) = self._counted
        self._counted = self.place, number + text.count("\n", before, self.place)
        end = text.find("\n", self.place) + 1 or len(text) + 1
        return Row(self._counted[1], text[text.rfind("\n", 0, self.place) + 1 : end - 1], [])

    def statement(self) -> list[Any]:
        value = self._group(self._next(), 0)
        if self._text[self.place :].startswith(":"):  # An entry of a dict.
            self._next()
            token = self._next()
            value = [value, self._group(token, 0) if token[-1] in _CLOSING else token]
        return value if isinstance(value, list) else [value]

    def _next(self) -> str:
        match = _TOKEN.search(self._text, self.place)
        if not match:
            raise ModelError("a bracket is never closed")
        self.place = match.end()
        return match[0]

    def _group(self, opener: str, depth: int) -> Any:
        is_call = len(opener) > 1
        turns = opener.endswith("transpose(")
        if depth > _DEEPEST or (is_call and not turns and not _WRAPPERS.fullmatch(opener)):
            raise self.row().error(f"has {opener!r}, which cannot be followed. Print the matrix.")
        lines: list[list[Any]] = [[]]
        is_keyed = False
        for token in iter(self._next, _CLOSING[opener[-1]]):
            if token in ")]}" or token == "..." or (token.startswith("...") and depth):
                raise self.row().error(
                    f"has {token.strip()!r}, so a part of the matrix is missing."
                )
            if token[0] in "#%":
                self.comments.append(self.row().number)
            elif token in (";", "\n"):
                # NumPy wraps a long row, where MATLAB starts a new one.
                if token == ";" or not depth:
                    lines.append([])
            elif token == ":":
                is_keyed = True
            elif token != "," and not token.startswith("..."):
                item = (
                    self._group(token, depth + 1) if token[-1] in _CLOSING else token.strip("'\"")
                )
                lines[-1].append([lines[-1].pop(), item] if is_keyed and lines[-1] else item)
                is_keyed = False
        lines = list(filter(None, lines))
        is_flat = len(lines) == 1 or all(isinstance(one, list) for line in lines for one in line)
        value: Any = [one for line in lines for one in line] if is_flat else lines
        value = value[0] if opener.endswith("(") and len(value) == 1 else value
        while re.match(r"\.T\b|\.transpose\(\)|\.?'", self._text[self.place : self.place + 12]):
            self._next()
            turns = not turns
        return self._transposed(value) if turns else value

    def _transposed(self, value: Any) -> list[Any]:
        rows = value if isinstance(value, list) else []
        is_plain = all(isinstance(row, list) and len(_flat(row)) == len(row) for row in rows)
        if not is_plain or len({*map(len, rows)}) != 1:
            raise self.row().error("transposes what is no matrix of single numbers.")
        self.has_transposed = True
        return [list(column) for column in zip(*rows, strict=True)]
