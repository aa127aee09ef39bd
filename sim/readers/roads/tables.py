"""Roads as plain tables, whose columns are known by their headings."""

from collections.abc import Container

from sim.errors import ModelError
from sim.readers.delimited import Table
from sim.readers.document import Document
from sim.readers.numerals import as_numbers
from sim.readers.roads.rows import TRIPS, USUAL, Form, Read, checked_row, too_many
from sim.readers.settings_table import read_records
from sim.readers.text import as_word


def column_named(form: Form, heading: str) -> str | None:
    """The column for which a heading stands. A unit in brackets may follow it."""
    word = as_word(heading.partition("(")[0].partition("[")[0])
    known = form.columns.items()
    return next((name for name, others in known if word in (as_word(name), *others.split())), None)


class _Texts(Container[str]):
    """The headings of all columns but those whose numbers are used."""

    def __init__(self, form: Form) -> None:
        self._form = form

    def __contains__(self, heading: object) -> bool:
        return (
            column_named(self._form, str(heading)) not in [*self._form.columns][self._form.names :]
        )


def read_table(document: Document, form: Form) -> Read:
    """A row for each link, pair or node. Trips may also come as a matrix."""
    if document.text.count("\n") > 100 * form.most:
        raise too_many(form)
    try:
        records = read_records(document, lambda word: bool(column_named(form, word)), _Texts(form))
        headings = _headings(form, dict.fromkeys(h for row in records.rows.values() for h in row))
    except ModelError as error:
        if form is TRIPS and (matrix := _read_matrix(document)):
            return matrix
        if "key" in str(error).split("(")[0]:
            raise ModelError(f"it needs a header that names {', '.join(form.columns)}") from None
        raise
    rows = []
    for line, row in records.rows.items():
        values = [row.get(headings[one]) if one in headings else USUAL[one] for one in form.columns]
        rows.append(checked_row(form, values, f"line {line}"))
    return Read(rows, [*records.notes, *on_usual([n for n in form.columns if n not in headings])])


def on_usual(missing: list[str]) -> list[str]:
    """The note that these columns were not given."""
    taken = " and ".join(f"{name} is taken as {USUAL[name]:g}" for name in missing)
    return [f"{taken}, as in the Bureau of Public Roads' curve"] * bool(missing)


def _headings(form: Form, found: dict[str, None]) -> dict[str, str]:
    """The heading of each column that is there. Its own name wins over any other."""
    headings: dict[str, str] = {}
    for name in form.columns:
        alike = [heading for heading in found if column_named(form, heading) == name]
        alike = [heading for heading in alike if as_word(heading) == as_word(name)] or alike
        if len(alike) > 1:
            raise ModelError(f"both {alike[0]!r} and {alike[1]!r} may stand for {name}. Rename one")
        if not alike and name not in USUAL:
            raise ModelError(f"it has no column {name}. Its headings are {', '.join(found)[:200]}")
        if alike:
            headings[name] = alike[0]
    return headings


def _read_matrix(document: Document) -> Read | None:
    """Origins down the first column, and the same zones as destinations along the first row."""
    if len(table := list(Table(document.text, document.delimiter).plain_rows())) < 3:
        return None
    header, *body = table
    zones = header.fields[: header.width][-len(body) :]
    if sorted(zones) != sorted(row.field(0) for row in body):
        return None
    numbers = as_numbers({cell for row in body for cell in row.fields[1:] if cell}, "trips")
    rows = []
    for row in body:
        if row.width > len(zones) + 1:
            raise row.error(f"has more cells than the {len(zones)} zones.")
        for zone, cell in zip(zones, row.fields[1:], strict=False):
            if cell and numbers[cell] != 0:
                count = numbers[cell] if numbers[cell] == numbers[cell] else cell
                rows.append(checked_row(TRIPS, (row.field(0), zone, count), f"line {row.number}"))
    return Read(rows, [*document.notes, "read as a matrix, with a row for each origin"])
