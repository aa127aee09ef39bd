"""Recognise a graph's format, and read it."""

import re
from typing import Any, Literal

from sim.errors import ModelError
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
from sim.readers.formats.base import Parsed, Source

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


def read_graph(source: Source, format: Format | None) -> tuple[str, Parsed]:
    """The format in words, and the graph."""
    reader = _FORMATS[format] if format else _recognise(source)
    if source.columns and reader not in (edge_list, konect):
        raise ModelError(f"graph.columns is for edge lists, and this is {reader.TITLE}")
    if source.timed and reader not in (edge_list, konect):
        raise ModelError(f"timed contacts must be an edge list, and this is {reader.TITLE}")
    parsed = reader.read(source)
    if not len(parsed.speakers):
        raise ModelError("it holds no edges")
    return reader.TITLE, parsed


def _recognise(source: Source) -> Any:
    for reader in _DECLARED:
        if reader.recognises(source):
            return reader
    for name, start in _UNSUPPORTED.items():
        if re.match(start, source.opening):
            raise ModelError(f"it is {name}. Save the graph as GraphML or as an edge list.")
    guesses = () if source.columns or source.timed else _TABLES
    return next((reader for reader in guesses if reader.recognises(source)), edge_list)
