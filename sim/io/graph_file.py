"""Recognise a graph's format, and read it."""

import re
from dataclasses import replace
from typing import Any, Literal

from sim.io.cells import is_error
from sim.io.document import Document
from sim.io.formats import (
    adjacency_list,
    edge_list,
    gml,
    konect,
    matrix,
    matrix_market,
    node_link,
    pajek,
    sif,
    tntp,
    two_mode,
)  # fmt: skip
from sim.io.formats.array import read_array
from sim.io.formats.base import Parsed, Source
from sim.io.formats.xml_graphs import gexf, graphml
from sim.io.weights import with_weights
from sim.runtime.errors import ModelError

Format = Literal[
    "edge_list", "adjacency_list", "matrix", "two_mode", "matrix_market", "konect", "pajek",
    "graphml", "gexf", "gml", "sif", "node_link", "tntp",
]  # fmt: skip
_DECLARED: Any = (graphml, gexf, matrix_market, konect, pajek, gml, node_link, tntp)
_TABLES = (two_mode, matrix, sif, adjacency_list)
_UNSUPPORTED = {
    "a web page, or XML of another kind": r"\s*<[?!a-zA-Z][^\n]*>\s*(<|$)",
    "JSON of another kind": r"\s*\[\s*[\[{]",
    "Graphviz DOT": r"\s*(strict\s+)?(di)?graph\b[^\n]*\s*\{",
    "UCINET DL": r"(?i)\s*dl[\s,]+n\w?\s*=",
    "GUESS GDF": r"(?i)\s*nodedef>",
}


def read_graph(document: Document, format: Format | None, **layout: Any) -> tuple[str, Parsed]:
    """Return the format in words, and the graph."""
    source = Source(document.text, document.name, **layout)
    if document.matrix is None:
        source = replace(source, delimiter=document.delimiter or source.delimiter)
        title, parsed = _read_text(source, format)
    elif source.timed or source.columns:
        raise ModelError("timed contacts and graph.columns need a table, and this is an array")
    else:
        title, parsed = read_array(document.matrix, document.counts_from, source)
    if not len(parsed.speakers):
        raise ModelError("it holds no edges")
    errors = list(filter(is_error, parsed.names))
    if errors:
        raise ModelError(f"{errors[0]} is no node's name")
    parsed = with_weights(parsed, source.weights)
    return title, parsed._replace(notes=[*parsed.notes, *document.notes])


def _read_text(source: Source, format: Format | None) -> tuple[str, Parsed]:
    reader = globals()[format] if format else _recognise(source)
    if source.relation is not None and reader not in (pajek, sif):
        raise ModelError(f"graph.relation is for Pajek and SIF, and this is {reader.TITLE}")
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
