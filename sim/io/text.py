"""Turn a file's bytes into text, and compare the words in it."""

import re
import unicodedata
from typing import NamedTuple

from sim.runtime.errors import ModelError

_EVIDENT = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-32")
"""Encodings that a file's own bytes bear out."""
_GUESSED = ("windows-1252", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
"""With more to choose from, short lists of Western names come out garbled."""


class Text(NamedTuple):
    """What a text file says."""

    content: str
    """The text, in Unicode's composed form and with Unix line ends."""
    guessed_encoding: str | None
    """The encoding's name, if it was neither given nor evident."""


def decode(data: bytes, encoding: str | None = None) -> Text:
    """Return the text, in the encoding that is given or else in the one that chardet finds."""
    chosen = encoding or _detect(data)
    try:
        content = data.decode(chosen)
    except LookupError:
        raise ModelError(f"{chosen!r} is not a known encoding") from None
    except UnicodeError as error:
        raise ModelError(
            f"it is not a text file in {chosen} ({error}); save it as CSV or plain text, in UTF-8"
        ) from None
    content = content.rstrip("\x1a").replace("\ufeff", "")
    if any(chr(code) in content for code in range(9)):
        raise ModelError("it is not a text file; save it as CSV or plain text, in UTF-8")
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    is_guessed = not encoding and chosen.lower() in _GUESSED
    return Text(unicodedata.normalize("NFC", content), chosen if is_guessed else None)


def _detect(data: bytes) -> str:
    import chardet

    found = chardet.detect(data, include_encodings=_EVIDENT + _GUESSED, max_bytes=len(data) + 1)
    # It names none for a text that starts as some binary format does, such as "BMW" or "ID3".
    return found["encoding"] or "utf-8"


def as_word(field: str) -> str:
    """Return a heading or a name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", field)).lower()


def is_remarks(heading: str) -> bool:
    """Return whether a column with this heading holds remarks."""
    return bool(re.fullmatch(r"(note|remark|comment|description)s?", as_word(heading)))
