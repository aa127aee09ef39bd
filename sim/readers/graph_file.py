"""Recognise a graph's format, and read it."""

import re
from dataclasses import replace
from typing import Any, Literal

from sim.errors import ModelError
from sim.readers.document import Document
from sim.readers.formats import (
    adjacency_list,
    edge_list,
    gexf,
    gml,
    graphml,
    konect,
    matrix,
    matrix_market,
    pajek,
    sif,
)
from sim.readers.formats.array import read_array
from sim.readers.formats.base import Parsed, Source
from sim.readers.weights import with_weights

Format = Literal[
    "edge_list", "adjacency_list", "matrix", "matrix_market", "konect", "pajek", "graphml", "gexf",
    "gml", "sif",
]  # fmt: skip
_DECLARED = (graphml, gexf, matrix_market, konect, pajek, gml)
_TABLES = (matrix, sif, adjacency_list)
_FORMATS: dict[str, Any] = {
    module.__name__.rpartition(".")[2]: module for module in (*_DECLARED, *_TABLES, edge_list)
}
_UNSUPPORTED = {
    "a web page, or XML of another kind": r"\s*<[?!a-zA-Z][^\n]*>\s*(<|$)",
    "JSON": r'\s*(\{\s*"|\[\s*[\[{])',
    "Graphviz DOT": r"\s*(strict\s+)?(di)?graph\b[^\n]*\s*\{",
    "UCINET DL": r"(?i)\s*dl[\s,]+n\w?\s*=",
    "GUESS GDF": r"(?i)\s*nodedef>",
}


def read_graph(document: Document, format: Format | None, **layout: Any) -> tuple[str, Parsed]:
    """The format in words, and the graph."""
    source = Source(document.text, document.name, **layout)
    if document.matrix is None:
        source = replace(source, delimiter="tab") if document.is_sheet else source
        title, parsed = _read_text(source, format)
    elif source.timed or source.columns:
        raise ModelError("timed contacts and graph.columns need a table, and this is an array")
    else:
        title, parsed = read_array(document.matrix, document.counts_from, source)
    if not len(parsed.speakers):
        raise ModelError("it holds no edges")
    parsed = with_weights(parsed, source.weights)
    return title, parsed._replace(notes=[*parsed.notes, *document.notes])


def _read_text(source: Source, format: Format | None) -> tuple[str, Parsed]:
    reader = _FORMATS[format] if format else _recognise(source)
    if source.columns and reader not in (edge_list, konect):
        raise ModelError(f"graph.columns is for edge lists, and this is {reader.TITLE}")
    if source.timed and reader not in (edge_list, konect):
        raise ModelError(f"timed contacts must be an edge list, and this is {reader.TITLE}")
    return reader.TITLE, reader.read(source)


def _recognise(source: Source) -> Any:
    for reader in _DECLARED:
        if reader.recognises(source):
            return reader
    for name, start in _UNSUPPORTED.items():
        if re.match(start, source.opening):
            raise ModelError(f"it is {name}. Save the graph as GraphML or as an edge list.")
    guesses = () if source.columns or source.timed else _TABLES
    return next((reader for reader in guesses if reader.recognises(source)), edge_list)
