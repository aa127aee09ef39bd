"""The contract of a graph format: `read` a source, and perhaps `recognises` one."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, Literal, NamedTuple

import numpy as np

from sim.io.archive import DEFAULT_LIMIT_MB, beyond_limit
from sim.io.dates import Order
from sim.io.delimited import Row, Table, without_first_lines
from sim.io.notes import left_out
from sim.runtime.errors import ModelError
from sim.runtime.locking import cached_property

_BYTES_PER_NODE = 100
WEIGHTS_IGNORED = "any entry but 0 is a link, whatever its weight"


@dataclass(frozen=True)
class Source:
    """A decoded file, with what the user has said of its layout."""

    text: str
    name: str = ""
    delimiter: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    columns: tuple[str | int, ...] | None = None
    limit_mb: float = DEFAULT_LIMIT_MB
    timed: bool = False
    """Each edge has a time, whose column may stand first in `columns`, and its end's last."""
    duration: bool | None = None
    dates: Order | Literal["numbers"] | None = None
    ordered: bool | None = None
    year: int | None = None
    relation: str | int | tuple[str | int, ...] | None = None
    weights: bool | int | str = False
    """Whether they are wanted, or the column or attribute that holds them."""

    def is_weight(self, name: str) -> bool:
        """Return whether the weights are in an attribute of this name."""
        return name == self.weights if isinstance(self.weights, str) else name.lower() == "weight"

    def weight_in(self, values: Mapping[str, Any]) -> str | None:
        """Return the weight among an edge's attributes, if it has one."""
        name = self._weight_among(values)
        return None if name is None else str(values[name])

    def unused_among(self, attributes: Collection[str]) -> list[str]:
        """Return those of an edge's attributes that nothing reads."""
        used = None if self.weights is False else self._weight_among(attributes)
        return [name for name in attributes if name != used]

    def _weight_among(self, attributes: Collection[str]) -> str | None:
        """Return the attribute that holds the weight. Newman's files and D3's call it `value`."""
        found = list(filter(self.is_weight, attributes))
        if "value" in attributes and isinstance(self.weights, bool):
            found.append("value")
        return found[0] if found else None

    def chosen_relations(self, known: Mapping[str, str]) -> set[str]:
        """Return the keys of the relations that `relation` asks for.

        `known` has each one's name.
        """
        given = self.relation if isinstance(self.relation, tuple) else (self.relation,)
        wanted = {str(one) for one in given}
        if not (wanted and wanted <= {*known, *known.values()}):
            listed = ", ".join(name or key for key, name in known.items()) or "(it has none)"
            raise ModelError(
                f"graph.relation must name one of its relations, or list some: {listed}"
            )
        return {key for key, name in known.items() if wanted & {key, name}}

    @cached_property
    def table(self) -> Table:
        """Return the text as a table."""
        table = Table(self.text, self.delimiter, self.skip_lines)
        if not table.plain_head:
            raise ModelError("it holds no edges")
        return table

    @cached_property
    def opening(self) -> str:
        """Return the start of the text, after any lines to be skipped."""
        return without_first_lines(self.text[:100_000], self.skip_lines)

    def require_room_for(self, nodes: int) -> None:
        """Refuse more nodes than the limit allows. A short file can declare any number of nodes."""
        if nodes * _BYTES_PER_NODE > self.limit_mb * 1e6:
            raise beyond_limit(f"it declares {nodes} nodes, more than", self.limit_mb)


class Parsed(NamedTuple):
    """`names[listeners[k]]` hears `names[speakers[k]]`."""

    names: list[str]
    speakers: Any
    listeners: Any
    undirected: bool
    """The file says so itself."""
    notes: list[str]
    times: Any = None
    """A row of starts, and one of ends."""
    aliases: Mapping[str, str] = {}
    """Other names by which nodes can be called."""
    weights: Any = None
    """Numbers, or the texts that stand for them."""
    leaders: Sequence[str] = ()
    """The names of the nodes that are marked `is_leader`."""
    unused: Sequence[str] = ()
    """Notes on what the edges have beside their ends, and may be their weights."""
    is_usually_two_way: bool = False
    """The file is silent on direction, and those of its kind mostly have two-way links."""


class Numbering:
    """Numbers names as they come."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self._numbers: dict[str, int] = defaultdict(count().__next__)
        self.of(list(names))

    @property
    def names(self) -> list[str]:
        """Return the names in the order of their numbers."""
        return list(self._numbers)

    def of(self, names: Sequence[str]) -> np.ndarray:
        """Return each name's number. A new name gets the next."""
        return np.fromiter(map(self._numbers.__getitem__, names), np.int32, len(names))


class EdgeBag(Numbering):
    """Collects nodes and edges one by one. A file may mix one-way and two-way edges."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        super().__init__(names)
        self._ends = array("i")
        self._two_way = array("b")
        self._weights: list[str | None] = []
        self.unused_of_edges: set[str] = set()
        """The names of the edges' attributes that are not read."""
        self.unused_of_nodes: set[str] = set()
        """The same for the nodes."""

    def add(
        self, source: str, target: str, two_way: bool = False, weight: str | None = None
    ) -> None:
        """Add one edge."""
        self._ends.extend((self._numbers[source], self._numbers[target]))
        self._two_way.append(two_way)
        self._weights.append(weight)

    def parsed(
        self, notes: Sequence[str] = (), labels: dict[str, str] | None = None, by_label: bool = True
    ) -> Parsed:
        """Return the graph of the edges so far.

        Nodes go by their labels if all have distinct ones. The other name works too.
        """
        ids = self.names
        shown = [(labels or {}).get(name) or "" for name in ids]
        is_labelled = by_label and all(shown) and len(set(shown)) == len(shown)
        names, others = (shown, ids) if is_labelled else (ids, shown)
        uses = Counter(others)
        aliases = {a: name for a, name in zip(others, names, strict=True) if a and uses[a] == 1}
        speakers, listeners = np.array(self._ends, np.int32).reshape(-1, 2).T
        two_way = np.array(self._two_way, bool)
        weights = [text or "1" for text in self._weights] if any(self._weights) else None
        notes = [*notes, *left_out("node attribute", sorted(self.unused_of_nodes))]
        parsed = with_directions(names, speakers, listeners, two_way, notes, weights)
        unused = left_out("edge attribute", sorted(self.unused_of_edges))
        return parsed._replace(aliases=aliases, unused=unused)


def with_directions(
    names: list[str],
    speakers: Any,
    listeners: Any,
    two_way: Any,
    notes: Sequence[str],
    weights: Any,
) -> Parsed:
    """Return the graph of edges of which some may be two-way and some not."""
    if two_way.all():
        return Parsed(names, speakers, listeners, True, list(notes), weights=weights)
    both = np.r_[speakers, listeners[two_way]], np.r_[listeners, speakers[two_way]]
    if weights is not None:
        own = np.asarray(weights, object)
        weights = np.r_[own, own[two_way]]
    return Parsed(names, *both, False, list(notes), weights=weights)


def bipartite(
    left: Sequence[str], right: Sequence[str], ends: tuple[Any, Any], weights: Any, notes: list[str]
) -> Parsed:
    """Return a graph of two-way links between two sides. `ends` counts within each side."""
    names = [*left, *right]
    note = f"bipartite, with {len(left)} and {len(right)} agents"
    if len({*names}) < len(names) or names[0].isdecimal():
        names = [f"L{name}" for name in left] + [f"R{name}" for name in right]
        note += ", whose names start with L and R"
    return Parsed(names, ends[0], ends[1] + len(left), True, [*notes, note], weights=weights)


def ambiguous(row: Row, readings: dict[str, str]) -> ModelError:
    """Return the error for a row that can be read in several ways.

    `readings` has, for each setting, the reading that it chooses.
    """
    choices = "; ".join(f"{setting} for {reading}" for setting, reading in readings.items())
    return row.error(f"can be read in more than one way. Set {choices}.")
