"""The graph in a file."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, field_validator

from sim.io.archive import DEFAULT_LIMIT_MB
from sim.io.document import Sheet, naming, opened
from sim.io.graph_file import Format, read_graph
from sim.parts.graphs.listed import (
    ListedGraph,
    Listing,
    largest_component_of,
    number_nodes,
    summary,
)
from sim.parts.part import Positive
from sim.runtime.errors import ModelError
from sim.runtime.fingerprint.survey import version_of


class GraphFile(ListedGraph):
    """The graph in a file, where `a b` means that b hears a. Its nodes are the agents.

    It reads edge lists, matrices, workbooks, GraphML and many other formats. The order of the lines
    does not matter.

    Parameters
    ----------
    path
        The file.
    format
        The file's format, where its name and its contents leave a doubt.
    columns
        Those of the source and the target, by name or by position from 0.
    directed
        Whether links are one-way. By default they are, unless the file says otherwise, or is JSON
        that does not say.
    weights
        Whether to use the links' weights, or the name or position of the column or attribute that
        holds them.
    largest_component
        Whether to keep only the largest part in which everyone can reach everyone.
    relation
        Which of a Pajek or SIF file's relations to read, by name or number. A list merges them.
    delimiter
        What parts the columns, where that is in doubt.
    header
        Whether the first row holds the columns' names, where that is in doubt.
    skip_lines
        How many lines to skip at the top.
    encoding
        The file's encoding, where it is in doubt.
    sheet
        A workbook's sheet, by name or by number from 1.
    limit_mb
        The largest size of the file when unpacked. In a sweep it is `limits.input_mb`.

    Examples
    --------
    >>> _ = Path("team.csv").write_text("source,target\\na,b\\nb,c\\nc,a\\n")
    >>> graph, leader = popsweep.GraphFile(path="team.csv"), popsweep.ListedLeaders(names=["a"])
    >>> dict(popsweep.design_network(graph=graph, leaders=leader).nodes(data="is_leader"))
    {'a': True, 'b': False, 'c': False}
    """

    path: Path
    format: Format | None = None
    columns: tuple[str | int, ...] | None = None
    directed: bool | None = None
    weights: StrictBool | int | str = False
    largest_component: bool = False
    relation: str | int | tuple[str | int, ...] | None = None
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "whitespace"] | None = None
    header: bool | None = None
    skip_lines: Annotated[int, Field(ge=0)] = 0
    encoding: str | None = None
    sheet: Sheet = None
    limit_mb: Positive = Field(DEFAULT_LIMIT_MB, exclude=True)

    @field_validator("columns")
    @classmethod
    def _two_columns(cls, columns: tuple[str | int, ...] | None) -> Any:
        if columns is not None and not 2 <= len(set(columns)) == len(columns) <= 2 + 2 * cls.moves:
            time = ", with the time's before them and the end's after" * cls.moves
            raise ValueError(
                f"should be two different columns, the source's and the target's{time}"
            )
        if any(isinstance(column, int) and column < 0 for column in columns or ()):
            raise ValueError("should count from 0")
        return columns

    def model_post_init(self, context: Any) -> None:
        settings = {name: getattr(self, name) for name in GraphFile.model_fields}
        with naming(f"graph.path={self.path}"):
            version = version_of(self.path.expanduser())
            self._listing = _load(version, **settings, **self._timing())

    def _timing(self) -> dict[str, Any]:
        """Return what the reader is to know of the edges' times."""
        return {"timed": False}

    def _contents(self) -> Iterable[Any]:
        """Return what was read, since the file may have changed or moved."""
        settings = (value for name, value in self if name not in ("path", "limit_mb"))
        return self._listing.digest, *settings

    def notes(self, agents: int = 0) -> Sequence[str]:
        return [f"{self.path.name}: {note}" for note in self._listing.notes]


@lru_cache(maxsize=8, typed=True)
def _load(
    version: object,
    path: Path,
    directed: bool | None,
    largest_component: bool,
    encoding: str | None,
    sheet: Sheet,
    **layout: Any,
) -> Listing:
    with opened(path, layout["limit_mb"], "graph.", sheet, encoding) as document:
        title, parsed = read_graph(document, **layout)
    if directed and parsed.undirected:
        raise ModelError("the file declares an undirected graph, against graph.directed=true")
    is_directed = directed
    if is_directed is None:
        is_directed = not (parsed.undirected or parsed.is_usually_two_way or layout["timed"])
    listing = number_nodes(parsed, is_directed)
    listing.notes.insert(0, summary(title, listing, is_directed))
    if directed is None and parsed.is_usually_two_way:
        listing.notes.append(
            "it does not say whether it is directed; if so, set graph.directed=true"
        )
    return largest_component_of(listing) if largest_component else listing
