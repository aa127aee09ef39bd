"""Whatever a user gives for roads, as checked rows."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sim.errors import ModelError
from sim.readers.document import Document, Sheet, naming, opened
from sim.readers.roads import tntp
from sim.readers.roads.rows import LINKS, NODES, TRIPS, USUAL, Form, Read, checked_row, too_many
from sim.readers.roads.tables import column_named, on_usual, read_table
from sim.readers.tntp import is_tntp

_MOST_MB = 50


def read_rows(key: str, given: Any, form: Form, sheet: Sheet, encoding: str | None) -> Read:
    """From a file, a networkx graph, a pandas table, a dict or a list of rows."""
    is_file = isinstance(given, str | Path)
    with naming(f"game.{key}={given}" if is_file else f"game.{key}"):
        if is_file:
            found = _from_file(Path(given), form, sheet, encoding)
        else:
            found = _from_object(given, form)
        rows = [row for row in found.rows if form is not TRIPS or row[2]]
        if sum(form is not TRIPS or row[0] != row[1] for row in rows) > form.most:
            raise too_many(form)
        if not rows:
            raise ModelError(f"it has no {form.noun}")
    name = Path(given).name if is_file else f"game.{key}"
    return found._replace(rows=rows, notes=[f"{name}: {note}" for note in found.notes])


def _from_file(path: Path, form: Form, sheet: Sheet, encoding: str | None) -> Read:
    try:
        with opened(path, _MOST_MB, "game.", sheet, encoding) as document:
            return _from_document(document, form)
    except ModelError as error:
        advice = "Set game.sheets=[network,trips,nodes], each to one of"
        raise ModelError(str(error).replace("Set game.sheet to one of", advice)) from None


def _from_document(document: Document, form: Form) -> Read:
    text = document.text
    if form is NODES and (
        ".tntp" in document.name.lower() or text.rstrip().endswith((" ;", "\t;"))
    ):
        found = tntp.read_nodes(text)
    elif form is not NODES and (is_tntp(text[:10_000]) or tntp.has_origins(text)):
        found = tntp.read_network(text) if form is LINKS else tntp.read_trips(text)
    else:
        return read_table(document, form)
    return found._replace(notes=[*document.notes, *found.notes])


def _from_object(given: Any, form: Form) -> Read:
    if hasattr(given, "to_csv"):
        is_indexed = any(given.index.names) or list(given.index) == list(
            getattr(given, "columns", ())
        )
        return read_table(Document("", [], given.to_csv(index=is_indexed), "comma"), form)
    if is_graph(given) and form is LINKS:
        return _links_of(given)
    if isinstance(given, Mapping):  # Trips by pair, or places by node.
        given = [(*_entries(key, form is TRIPS), *_entries(value)) for key, value in given.items()]
    if not isinstance(given, list | tuple):
        raise ModelError(f"it must be a file, or rows of {', '.join(form.columns)}")
    return Read([checked_row(form, row, f"row {n}") for n, row in enumerate(given, start=1)], [])


def _entries(value: Any, are_several: bool = True) -> tuple[Any, ...]:
    """A key or a value of a mapping as a part of a row, which is checked as a whole."""
    is_sequence = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(value) if is_sequence and are_several else (value,)


def is_graph(given: Any) -> bool:
    """Whether it is one of networkx's."""
    return hasattr(given, "is_directed") and hasattr(given, "edges")


def _links_of(graph: Any) -> Read:
    """An edge without a direction is a road each way."""
    rows, missing = [], dict[str, None]()
    for tail, head, attributes in graph.edges(data=True):
        known = {column_named(LINKS, str(name)): value for name, value in attributes.items()}
        known |= {name: attributes[name] for name in LINKS.columns if name in attributes}
        missing |= dict.fromkeys(name for name in USUAL if name not in known)
        numbers = [known.get(name, USUAL.get(name)) for name in list(LINKS.columns)[2:]]
        for ends in [(tail, head), (head, tail)][: 1 if graph.is_directed() else 2]:
            rows.append(checked_row(LINKS, (*ends, *numbers), f"the edge {tail} → {head}"))
    return Read(rows, on_usual(list(missing)))


def places_in(graph: Any) -> list[tuple[Any, ...]] | None:
    """From the nodes' attribute `pos`, or `x` and `y`, if all have them."""
    nodes = graph.nodes(data=True)
    rows = [(node, *own.get("pos", (own.get("x"), own.get("y")))) for node, own in nodes]
    return rows if all(len(row) == 3 and row[1] is not None for row in rows) else None
