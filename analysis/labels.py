"""The user's own names for keys, options and metrics, and the width of their figures.

A label is text. Only a plain symbol between dollars, such as `$\\lambda_c$`, is set as mathematics.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

MATH = "\ue000"
"""Stands on both sides of a symbol in place of the dollars, so that other dollars stay text."""
COLUMN = 3.5
"""The usual width of a journal's column, in inches."""

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)


def _greek(name: str) -> str:
    case = "CAPITAL" if name[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('MBD', 'MD')}")


SYMBOLS = {name: _greek(name) for name in _LETTERS.split()}
SYMBOLS |= {"varrho": "ϱ", "varepsilon": "ε", "infty": "∞", "ell": "ℓ", "star": "⋆"}
"""The character for each LaTeX command that a symbol may use."""

_ATOM = rf"(?:\\(?:{'|'.join(SYMBOLS)})(?![a-zA-Z])|[A-Za-z0-9*+\-()/,.])"
_SCRIPT = rf"(?:{_ATOM}|\{{{_ATOM}+\}})"
_SYMBOL = re.compile(rf"\$((?:{_ATOM}(?:_{_SCRIPT})?(?:\^{_SCRIPT})?)+)\$")
_BETWEEN_WORDS = re.compile(r"(, |[=:+])")


class Look(NamedTuple):
    """How the user wants a sweep's figures, report and LaTeX table."""

    labels: Mapping[str, str] = {}
    column_width: float | None = None
    """The width of a column, in inches. A figure that spans the page is about two columns wide."""


_look: ContextVar[Look | None] = ContextVar("look", default=None)


@contextmanager
def using(look: Look) -> Iterator[None]:
    """Draw and write with this look."""
    marked = {
        key.replace("_", " "): _SYMBOL.sub(rf"{MATH}\1{MATH}", text.replace(MATH, ""))
        for key, text in look.labels.items()
    }
    token = _look.set(look._replace(labels=marked))
    try:
        yield
    finally:
        _look.reset(token)


def current_look() -> Look:
    """Return the look in use."""
    return _look.get() or Look()


def relabelled(text: str) -> str:
    """Return a name, or a cell's list of settings, with the user's labels.

    Symbols are marked by MATH.
    """
    labels = current_look().labels
    text = text.replace(MATH, "")
    if not labels:
        return text
    whole = text.replace("_", " ")
    if whole in labels:
        return labels[whole]
    return "".join(labels.get(one.replace("_", " "), one) for one in _BETWEEN_WORDS.split(text))


def setting_symbols(marked: str, text: Callable[[str], str], symbol: Callable[[str], str]) -> str:
    """Put the text and the symbols each through their function. One that was cut off is text."""
    pieces = marked.split(MATH)
    return "".join(
        symbol(piece) if place % 2 and _SYMBOL.fullmatch(f"${piece}$") else text(piece)
        for place, piece in enumerate(pieces)
    )


def in_plain(name: str) -> str:
    """Return a metric's name in words, or its label, for a page or a terminal."""
    return labelled(name.replace("_", " "))


def labelled(text: str) -> str:
    """Return a key, an option or a cell's name with the user's labels, for a page or a terminal."""
    return setting_symbols(relabelled(text), str, _as_characters)


def _as_characters(symbol: str) -> str:
    return re.sub(r"\\([a-zA-Z]+)", lambda name: SYMBOLS[name[1]], symbol).translate(
        str.maketrans("", "", "{}")
    )


def better(goal: str) -> str:
    """Return "less is better" or "more is better"."""
    return "more is better" if goal == "maximise" else "less is better"


def plain_number(value: float, spec: str = ".4g") -> str:
    """Return a number in this format, but a large one in whole digits, such as 1,157,600.

    Those get a digit more, as a total time needs to differ from its equilibrium's.
    """
    text = f"{value:{spec}}"
    if "e+" in text and abs(value) < 1e10:
        return f"{float(f'{value:.5g}'):,.0f}"
    return text
