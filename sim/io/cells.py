"""What a spreadsheet's cells are called, and the errors that they can hold."""

import re

from sim.io.text import as_word

NO_VALUE = "#NOVALUE!"
"""Our own error, for a formula whose value was never worked out and stored."""
ERROR = re.compile(r"#(?:N/A|NV|DIV/0!|[A-ZÀ-Þ¡¿_]{3,12}[!?])|Err:\d{3}")
"""This matches a spreadsheet's error, such as #REF! or, in another language, #BEZUG!."""
_ABSENT = re.compile(r"|[-–—−]{1,3}|na|n/a|nan|<na>", re.IGNORECASE)
_TOTAL = re.compile(r"(grand|row|col|column)?(totals?|sums?|summe|gesamt|means?|average|avg|all)")


def is_absent(text: str) -> bool:
    """Return whether a cell is blank, or holds a dash or a word that stands for no value."""
    return bool(_ABSENT.fullmatch(text))


def may_be_total(name: str) -> bool:
    """Return whether a row or a column of this name may sum up the others."""
    return bool(_TOTAL.fullmatch(as_word(name)))


def is_error(text: str) -> bool:
    """Return whether a cell holds a spreadsheet's error."""
    return bool(ERROR.fullmatch(text))


def name_of(row: int, column: int) -> str:
    """Return a cell's name, such as B3. Rows and columns count from 0."""
    front = name_of(0, column // 26 - 1)[:-1] if column >= 26 else ""
    return f"{front}{chr(ord('A') + column % 26)}{row + 1}"


def place_of(name: str) -> tuple[int, int]:
    """Return the row and the column of a cell such as B3, from 0."""
    letters = name.rstrip("0123456789")
    column = 0
    for letter in letters.upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(name[len(letters) :]) - 1, column - 1


def errors_in(text: str) -> str:
    """Name the first cells of a table that hold errors. The text is empty if none does."""
    found: list[str] = []
    for match in ERROR.finditer(text) if "#" in text or "Err:" in text else ():
        start = text.rfind("\n", 0, match.start()) + 1
        before = re.sub(r'"[^"]*"|"', "", text[start : match.start()]).rstrip(" ")
        gap = before[-1:]
        if gap in ",;\t|" and len(found) < 4:
            cell = name_of(text.count("\n", 0, start), before.count(gap) if gap else 0)
            found.append(f"cell {cell} holds {match[0]}")
    words = ", ".join(found[:3])
    if len(found) > 3:
        words += ", and so on"
    advice = "a formula with no stored value: open the workbook in a spreadsheet, and save it"
    if NO_VALUE in words:
        words += f" ({NO_VALUE} is {advice})"
    return words
