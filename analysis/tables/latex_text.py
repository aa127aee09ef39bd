"""A user's text as LaTeX that prints it and does nothing else."""

import math
import re
import unicodedata

from analysis.labels import SYMBOLS, relabelled, setting_symbols

_ESCAPES = {letter: f"\\{letter}" for letter in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, LaTeX would take these for options of the line break before it.
    "[": "{[}",
    "*": "{*}",
}
_ESCAPES |= {letter: f"$\\{name}$" for name, letter in SYMBOLS.items()}
# pdfLaTeX stops at these signs, which are common in a caption.
_SIGNS = {"≤": "le", "≥": "ge", "≈": "approx", "≠": "ne", "∞": "infty", "∑": "sum", "∫": "int"}
_SIGNS |= {"→": "to", "←": "gets", "∈": "in", "∂": "partial", "∇": "nabla", "√": "surd"}
_ESCAPES |= {sign: f"$\\{name}$" for sign, name in _SIGNS.items()}
_ESCAPES |= {"\N{MINUS SIGN}": "$-$"}
_ESCAPES |= {sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")}
_ESCAPES |= {sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
_ESCAPES |= {"⁻": "$^-$", "⁺": "$^+$", "₋": "$_-$", "₊": "$_+$"}
_KNOWN_TO_PDFLATEX = frozenset("ßæÆœŒøØłŁı¡¿§¶°±×÷·µ£€¥©®–—‘’“”…•†‡½¼¾")
_KNOWN_ACCENTS = re.compile("[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]")
_LAST_ACCENTED_LETTER = "\u017f"


def escaped(text: str, widest_word: float = math.inf) -> str:
    """Return the text with the user's labels. A word that is wider than so many em may break."""

    def breakable(piece: str) -> str:
        words = re.split(r"(\s+)", piece)
        return "".join(r"\allowbreak{}".join(map(as_text, _parts(w, widest_word))) for w in words)

    return setting_symbols(relabelled(text), breakable, "${}$".format)


def _parts(word: str, widest: float) -> list[str]:
    """Return the word whole if it fits, and otherwise letter by letter."""
    return [word] if width_of(word) <= widest else list(word)


def as_text(text: str) -> str:
    """Return the text as it is, without labels."""
    composed = unicodedata.normalize("NFC", text)
    return "".join(_ESCAPES.get(one, one) if one.isprintable() else " " for one in composed)


def width_of(text: str) -> float:
    """Return a generous guess at the width of plain text in Computer Modern, in em."""
    return sum(map(_width_of_letter, text))


def _width_of_letter(letter: str) -> float:
    if letter in "mwMW%@—…":
        return 1.05
    if letter in " .,:;()[]ijlft":
        return 0.4
    return 0.53 if letter.isascii() and (letter.islower() or letter.isdigit()) else 0.8


def warning_on(file: str, latex: str) -> str:
    """Return a warning if pdfLaTeX would stop at any letter of this source, and otherwise ""."""
    unknown = dict.fromkeys(letter for letter in latex if not _is_known_to_pdflatex(letter))
    if not unknown:
        return ""
    letters = " ".join(list(unknown)[:10])
    return (
        f"{file} has {letters}, which pdfLaTeX may not know. Use XeLaTeX or LuaLaTeX with a font "
        "that has them, or give other names with `labels`."
    )


def _is_known_to_pdflatex(letter: str) -> bool:
    if letter.isascii() or letter in _KNOWN_TO_PDFLATEX:
        return True
    apart = unicodedata.normalize("NFD", letter)
    return letter <= _LAST_ACCENTED_LETTER and bool(_KNOWN_ACCENTS.fullmatch(apart))
