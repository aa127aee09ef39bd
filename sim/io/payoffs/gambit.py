"""Gambit's .nfg for two players, as a list of payoffs or of outcomes."""

import re
from typing import Any

from sim.io.delimited import Row
from sim.io.numerals import readings
from sim.io.payoffs.base import Cells, counts
from sim.runtime.errors import ModelError

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[{}]|[^\s,{}"]+|"')


def is_gambit(text: str) -> bool:
    """Return whether the text is one of Gambit's files."""
    return bool(re.match(r"\s*[NE]FG\s+\d", text))


def read_gambit(text: str) -> Cells:
    """Read a game in Gambit's normal form."""
    if text.lstrip().startswith("EFG"):
        raise ModelError("it is a game tree. Have Gambit save its strategic form, as .nfg.")
    try:
        return _read(_nested(text), Row(1, text.strip().partition("\n")[0], []))
    except ModelError:
        raise
    except (ValueError, TypeError, IndexError, AttributeError) as error:
        raise ModelError(f"it is not a valid .nfg file: {error}") from None


def _nested(text: str) -> list[Any]:
    groups: list[list[Any]] = [[]]
    for token in _TOKEN.findall(text):
        if token == "{":
            groups.append([])
        elif token == "}":
            closed = groups.pop()
            groups[-1].append(closed)
        else:
            groups[-1].append(token)
    if len(groups) > 1:
        raise ValueError("a brace is never closed")
    return groups[0]


def _read(items: list[Any], place: Row) -> Cells:
    _, _, _, title, players, strategies, *rest = items
    if len(players) != 2 or len(strategies) != 2:
        raise ModelError(f"it is a game of {len(players)} players, and only two can be read")
    comment = rest.pop(0) if isinstance(rest[0], str) and rest[0].startswith('"') else ""
    height, width = (len(one) if isinstance(one, list) else int(one) for one in strategies)
    if isinstance(rest[0], list):
        outcomes = [["0", "0"], *(payoffs for _, *payoffs in rest[0])]
        wrong = [one for one in rest[1:] if not 0 <= int(one) < len(outcomes)]
        if wrong:
            raise ValueError(f"there is no outcome {wrong[0]}")
        pairs = [outcomes[int(number)] for number in rest[1:]]
    else:
        pairs = [rest[start : start + 2] for start in range(0, len(rest), 2)]
    if len(pairs) != height * width or not all(
        len(p) == 2 and all(map(readings, p)) for p in pairs
    ):
        raise ValueError(f"{height} × {width} strategies need {height * width} pairs of numbers")
    cells = [f"({one}; {other})" for one, other in pairs]
    # The first player's strategy changes fastest.
    rows = [place._replace(fields=cells[row::height]) for row in range(height)]
    unused = [repr(_text(one)[:60]) for one in (title, comment) if _text(one)]
    notes = [f"title and comment: {', '.join(unused)}"] if unused else []
    ours, theirs = map(_names, strategies)
    return Cells(rows, ours, theirs, _names(players), "Gambit's .nfg", notes=notes)


def _text(token: str) -> str:
    return re.sub(r"\\(.)", r"\1", token[1:-1]).strip()


def _names(tokens: Any) -> tuple[str, ...] | None:
    names = tuple(map(_text, tokens)) if isinstance(tokens, list) else ()
    return names if all(names) and len({*names}) == len(names) and not counts(names) else None
