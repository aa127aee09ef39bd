"""One of the three tables, from whatever a user gives: a file, a table, a graph or rows."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from sim.io.document import Document, Sheet, naming, opened
from sim.io.formats.xml_graphs import graphml
from sim.io.roads import tntp
from sim.io.roads.links import links_in_graph, links_in_table
from sim.io.roads.nodes import nodes_in_table
from sim.io.roads.rows import (
    LINKS,
    NODES,
    TRIPS,
    ZONES,
    Form,
    Links,
    Nodes,
    Rows,
    Trips,
    checked_row,
    too_many,
)
from sim.io.roads.trips import trips_in_array, trips_in_table
from sim.io.roads.units import Stated
from sim.io.tntp import is_tntp
from sim.runtime.errors import ModelError

_MOST_MB = 50
_HDF5 = b"\x89HDF\r\n\x1a\n"
_OMX = (
    "it is an OMX matrix, or other HDF5, which is not read. Open it with the package openmatrix, "
    "and save one matrix as CSV, with the zones along its first row and down its first column"
)
_OTHER_FORMATS = {
    r'(?s)\s*\{.*?"type"\s*:\s*"Feature': (
        "it is GeoJSON, which is not read. Save its table as CSV, with "
        "geopandas.read_file(path).to_csv('table.csv'). Nodes need columns x and y"
    ),
    graphml.start_pattern: (
        "it is GraphML, as OSMnx writes it, which is not read as roads. Load it with "
        "osmnx.load_graphml, give each edge a capacity and a travel_time, and pass the graph to "
        "popsweep.Roads. Or save networkx.to_pandas_edgelist(graph) as CSV"
    ),
}


class Source(NamedTuple):
    """What the user has given for one key, and has said of it."""

    key: str
    given: Any
    sheet: Sheet = None
    encoding: str | None = None

    @property
    def path(self) -> Path | None:
        """Return the file, if it is one."""
        return Path(self.given).expanduser() if isinstance(self.given, str | Path) else None

    @property
    def is_table(self) -> bool:
        """Return whether it is a file, or a table of pandas'."""
        return self.path is not None or hasattr(self.given, "to_csv")

    def own_notes(self, notes: Iterable[str]) -> list[str]:
        """Return these notes, each under the file's name or the key."""
        name = self.path.name if self.path else f"game.{self.key}"
        return [f"{name}: {note}" for note in notes]


def read_links(source: Source, stated: Stated) -> Links:
    """Return the network's links."""
    with _reading(source, LINKS) as document:
        if is_graph(source.given):
            links = links_in_graph(source.given, stated)
        elif not source.is_table:
            links = Links(_listed_rows(source.given, LINKS), [])
        elif _is_tntp(document):
            links = tntp.read_network(document.text)
        else:
            links = links_in_table(
                document, stated._replace(folder=source.path and source.path.parent)
            )
        _require_some(len(links.rows), LINKS)
    return links._replace(notes=source.own_notes([*document.notes, *links.notes]))


def read_trips(source: Source, known: Collection[str]) -> Trips:
    """Return the pairs that have trips. `known` has the names of the nodes and the zones."""
    with _reading(source, TRIPS) as document:
        shape: Any = getattr(source.given, "shape", ())
        if document.matrix is not None:
            trips = trips_in_array(document.matrix, known)
        elif source.is_table:
            trips = (
                tntp.read_trips(document.text)
                if _is_tntp(document)
                else trips_in_table(document, known)
            )
        elif len(shape) == 2 and (shape[0] == shape[1] or shape[1] != len(TRIPS.columns)):
            trips = trips_in_array(source.given, known)
        else:
            trips = Trips(_listed_rows(source.given, TRIPS), [])
        rows = [row for row in trips.rows if row[2]]
        if not rows:
            raise ModelError("it has no trips")
        if sum(row[0] != row[1] for row in rows) > TRIPS.most:
            raise too_many(TRIPS)
    return trips._replace(rows=rows, notes=source.own_notes([*document.notes, *trips.notes]))


def read_nodes(source: Source) -> Nodes:
    """Return the nodes' places and zones."""
    with _reading(source, NODES) as document:
        if not source.is_table:
            nodes = Nodes(_listed_rows(source.given, NODES), [])
        elif ".tntp" in document.name.lower() or document.text.rstrip().endswith((" ;", "\t;")):
            nodes = tntp.read_nodes(document.text)
        else:
            nodes = nodes_in_table(document)
        _require_some(max(len(nodes.rows), len(nodes.zones)), NODES)
    return nodes._replace(notes=source.own_notes([*document.notes, *nodes.notes]))


def read_zones(given: Any) -> Rows:
    """Return a row for each node of each zone."""
    with naming("game.zones"):
        if isinstance(given, Mapping):
            given = [(zone, node) for zone, nodes in given.items() for node in _entries(nodes)]
        rows = _listed_rows(given, ZONES)
        _require_some(len(rows), ZONES)
    return rows


def is_graph(given: Any) -> bool:
    """Return whether it is one of networkx's."""
    return hasattr(given, "is_directed") and hasattr(given, "edges")


def _is_tntp(document: Document) -> bool:
    return is_tntp(document.text[:10_000]) or tntp.has_origins(document.text)


def _require_some(count: int, form: Form) -> None:
    if count > form.most:
        raise too_many(form)
    if not count:
        raise ModelError(f"it has no {form.noun}")


@contextmanager
def _reading(source: Source, form: Form) -> Iterator[Document]:
    """Open a table, and name the key in any refusal. The document of anything else is empty."""
    path = source.path
    if path is None:
        with naming(f"game.{source.key}"):
            yield Document("", [], _as_csv(source.given) if source.is_table else "", "comma")
        return
    with naming(f"game.{source.key}={source.given}"):
        _refuse_folder_or_hdf5(path)
        try:
            with opened(path, _MOST_MB, "game.", source.sheet, source.encoding) as document:
                for start, refusal in _OTHER_FORMATS.items():
                    if re.match(start, document.text[:10_000]):
                        raise ModelError(refusal)
                if document.text.count("\n") > 100 * form.most:
                    raise too_many(form)
                yield document
        except ModelError as error:
            advice = "Set game.sheets=[network,trips,nodes], each to one of"
            raise ModelError(str(error).replace("Set game.sheet to one of", advice)) from None


def _refuse_folder_or_hdf5(path: Path) -> None:
    if path.is_dir():
        raise ModelError(
            "it is a folder. For GMNS, give its link.csv as game.network, and its demand.csv as "
            "game.trips"
        )
    if path.is_file():  # A pipe can be read only once.
        with path.open("rb") as file:
            if ".omx" in path.suffixes or file.read(len(_HDF5)) == _HDF5:
                raise ModelError(_OMX)


def _as_csv(table: Any) -> str:
    """Return a DataFrame as the text of a CSV file.

    An index that only numbers the rows is no column.
    """
    index = table.index
    is_matrix = list(index) == list(getattr(table, "columns", ()))
    is_column = any(index.names) or is_matrix or index.inferred_type == "string"
    return str(table.to_csv(index=is_column))


def _listed_rows(given: Any, form: Form) -> Rows:
    if isinstance(given, Mapping):
        given = list(_rows_of_mapping(given, form))
    elif getattr(given, "ndim", 0) == 2:
        given = given.tolist()
    if not isinstance(given, list | tuple):
        whole = "a dict" if form is ZONES else "a file"
        raise ModelError(f"it must be {whole}, or rows of {', '.join(form.columns)}")
    return [checked_row(form, row, f"row {number}") for number, row in enumerate(given, start=1)]


def _rows_of_mapping(given: Mapping[Any, Any], form: Form) -> Iterator[tuple[Any, ...]]:
    """Return the rows of a mapping.

    It holds trips by pair, trips by origin and then by destination, or places by node.
    """
    for key, value in given.items():
        if form is TRIPS and isinstance(value, Mapping):
            yield from ((key, destination, count) for destination, count in value.items())
        elif form is TRIPS:
            yield *_entries(key), *_entries(value)
        else:
            yield key, *_entries(value)


def _entries(value: Any) -> tuple[Any, ...]:
    """Return a key or a value of a mapping as a part of a row, which is checked as a whole."""
    is_sequence = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(value) if is_sequence else (value,)
