"""Read a text file however it was saved."""

import codecs
import re
import unicodedata
from typing import NamedTuple

from sim.errors import ModelError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class Text(NamedTuple):
    content: str
    """In Unicode's composed form, with Unix line ends."""
    guessed_code_page: bool


def decode(data: bytes, encoding: str | None = None) -> Text:
    """Follow the file's marks. What is not Unicode is taken as Windows-1252."""
    encoding, guessed = encoding or _marked_encoding(data), False
    try:
        content = data.decode(encoding or "utf-8")
    except LookupError:
        raise ModelError(f"{encoding!r} is not a known encoding") from None
    except UnicodeError as error:
        if encoding:
            raise ModelError(f"it is not valid {encoding} ({error})") from None
        content, guessed = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), True
    content = content.rstrip("\x1a").replace("\ufeff", "")
    if any(chr(code) in content for code in range(9)):
        raise ModelError("it is not a text file; save it as CSV or plain text")
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(unicodedata.normalize("NFC", content), guessed)


# Byte by byte, so that a file pasted together from both encodings spells each name one way.
_WINDOWS_1252 = {
    0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)
}


def as_word(field: str) -> str:
    """Without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", field)).lower()


def is_remarks(heading: str) -> bool:
    return bool(re.fullmatch(r"(note|remark|comment|description)s?", as_word(heading)))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:1000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", head, re.IGNORECASE)
    return declared[1].decode() if declared else None
