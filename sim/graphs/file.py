"""The graph in a file."""

import string
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr, field_validator

from sim.compiler.fingerprint import fingerprint
from sim.compiler.survey import version_of
from sim.errors import ModelError
from sim.graphs.base import Graph
from sim.graphs.links import Links, adjacency, from_edges
from sim.part import Positive
from sim.readers.archive import DEFAULT_LIMIT_MB, unpack
from sim.readers.formats.base import Parsed, Source
from sim.readers.graph_file import Format, read_graph
from sim.readers.text import decode

_NAMES_SHOWN = 5


@dataclass(frozen=True, eq=False)
class _Loaded:
    links: Links
    names: list[str]
    notes: list[str]
    ends: Any = None
    times: Any = None
    """Of timed contacts: each one's speaker and listener, and its time."""

    @cached_property
    def digest(self) -> str:
        return fingerprint((tuple(self.links), self.names, self.ends, self.times))


class GraphFile(Graph):
    """The graph in a file, which also sets the number of agents. `a b` means that b hears a.

    Agents are numbered in the order of their names, so the order of the lines does not matter.
    """

    path: Path
    format: Format | None = None
    columns: tuple[str | int, ...] | None = None
    """The source's and the target's, by name or by position from 0."""
    directed: bool | None = None
    """By default a file is directed, unless it says otherwise."""
    largest_component: bool = False
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "whitespace"] | None = None
    header: bool | None = None
    skip_lines: Annotated[int, Field(ge=0)] = 0
    encoding: str | None = None
    limit_mb: Positive = Field(DEFAULT_LIMIT_MB, exclude=True)

    _loaded: _Loaded = PrivateAttr()

    @field_validator("columns")
    @classmethod
    def _two_columns(cls, columns: tuple[str | int, ...] | None) -> Any:
        if columns is not None and not 2 <= len(set(columns)) == len(columns) <= 2 + cls.moves:
            time = ", after the time's if that is not plain" * cls.moves
            raise ValueError(
                f"should be two different columns, the source's and the target's{time}"
            )
        if any(isinstance(column, int) and column < 0 for column in columns or ()):
            raise ValueError("should count from 0")
        return columns

    def model_post_init(self, context: Any) -> None:
        try:
            self._loaded = _load(
                version_of(self.path.expanduser()),
                timed=self.moves,
                **{name: getattr(self, name) for name in GraphFile.model_fields},
            )
        except OSError as error:
            raise ModelError(f"graph.path={self.path} cannot be read: {error.strerror}.") from None
        except ModelError as error:
            raise ModelError(f"graph.path={self.path}: {error}") from None

    def _contents(self) -> Iterable[Any]:
        """What was read, since the file may have changed or moved."""
        settings = (value for name, value in self if name not in ("path", "limit_mb"))
        return self._loaded.digest, *settings

    @property
    def is_random(self) -> bool:
        return False

    def size(self, agents: int) -> int:
        return len(self._loaded.names)

    def names(self, agents: int) -> Sequence[str]:
        return self._loaded.names

    def notes(self) -> Sequence[str]:
        return [f"{self.path.name}: {note}" for note in self._loaded.notes]

    def expected_edges(self, agents: int) -> float:
        return self._loaded.links.edges

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        return self._loaded.links


@lru_cache(maxsize=8)
def _load(
    version: object,
    path: Path,
    directed: bool | None,
    largest_component: bool,
    format: Format | None,
    encoding: str | None,
    **layout: Any,
) -> _Loaded:
    data, name = unpack(path.expanduser(), layout["limit_mb"])
    text = decode(data, encoding)
    del data
    title, parsed = read_graph(Source(text.content, name, **layout), format)
    if directed and parsed.undirected:
        raise ModelError("the file declares an undirected graph, against graph.directed=true")
    if text.guessed_code_page:
        parsed.notes.append("read as Windows-1252; set graph.encoding if names look wrong")
    is_directed = not parsed.undirected and (not layout["timed"] if directed is None else directed)
    loaded = _number_nodes(parsed, is_directed)
    loaded.notes.insert(0, _summary(title, loaded, is_directed))
    return _largest_component(loaded) if largest_component else loaded


def _number_nodes(parsed: Parsed, is_directed: bool) -> _Loaded:
    # Numbers come first and by length, then words. The second sort keeps the first's order in ties.
    order = np.array(sorted(range(len(parsed.names)), key=parsed.names.__getitem__))
    lengths = np.array([len(name) if name.isdigit() else np.inf for name in parsed.names])
    order = order[np.argsort(lengths[order], kind="stable")]
    names, number = [parsed.names[old] for old in order.tolist()], order.argsort().astype(np.int32)
    speakers, listeners = number[parsed.speakers], number[parsed.listeners]
    links = from_edges(len(names), speakers, listeners, is_directed)
    loops = int((speakers == listeners).sum())
    repeats = len(speakers) - loops - links.edges // (1 if is_directed else 2)
    notes = [*parsed.notes, *_lookalikes(names)]
    if loops:
        notes.append(f"self-loops ignored: {loops}")
    if parsed.times is not None:
        return _Loaded(links, names, notes, np.array([speakers, listeners]), parsed.times)
    if repeats:
        notes.append(f"duplicate edges merged: {repeats}")
    return _Loaded(links, names, notes)


def _summary(title: str, loaded: _Loaded, is_directed: bool) -> str:
    names, edges = loaded.names, loaded.links.edges
    links = (
        f"{edges} directed links (a b: b hears a)" if is_directed else f"{edges // 2} two-way links"
    )
    first = ", ".join(name[:30] for name in names[:_NAMES_SHOWN])
    more = ", ..." * (len(names) > _NAMES_SHOWN)
    return f"read as {title}: {len(names)} agents ({first}{more}), {links}"


def _lookalikes(names: list[str]) -> list[str]:
    if "".join(names).isdecimal():
        return []
    seen: dict[str, str] = {}
    pairs = []
    for name in names:
        core = name.casefold().rstrip(string.punctuation + " ") or name
        if (other := seen.setdefault(core, name)) != name:
            pairs.append(f"{other[:30]} and {name[:30]}")
    if not pairs:
        return []
    listed = "; ".join(pairs[:3]) + f"; and {len(pairs) - 3} more" * (len(pairs) > 3)
    return [f"these differ only in case or trailing punctuation, and count apart: {listed}"]


def _largest_component(whole: _Loaded) -> _Loaded:
    from scipy.sparse.csgraph import connected_components

    matrix = adjacency(whole.links)
    _, labels = connected_components(matrix, connection="strong")
    kept = np.flatnonzero(labels == np.bincount(labels).argmax())
    listeners, speakers = matrix[kept][:, kept].nonzero()
    links = from_edges(len(kept), speakers, listeners, directed=True)
    note = (
        f"kept the largest strongly connected component: {len(kept)} of {len(labels)} nodes, "
        f"{links.edges} of {whole.links.edges} directed edges"
    )
    part = _Loaded(links, [whole.names[node] for node in kept], [*whole.notes, note])
    if whole.times is None:
        return part
    inside = np.isin(whole.ends, kept).all(axis=0)
    return replace(
        part, ends=np.searchsorted(kept, whole.ends[:, inside]), times=whole.times[inside]
    )
