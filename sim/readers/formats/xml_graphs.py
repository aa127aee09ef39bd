"""What GraphML and GEXF share. They differ only in their words for direction and names.

networkx converts every attribute, and so refuses a file for one that we would never use.
"""

import re
from collections.abc import Callable
from typing import NamedTuple
from xml.parsers import expat

from sim.errors import ModelError
from sim.readers.formats.base import EXTRAS_IGNORED, EdgeBag, Parsed, Source

Attributes = dict[str, str]
_LABELS = ("label", "name")


class Dialect(NamedTuple):
    root: str
    is_two_way: Callable[[Attributes, Attributes], bool]
    """From the attributes of the graph and of an edge."""
    by_label: bool
    """Nodes go by their labels, and not by their ids."""


def has_root(source: Source, root: str) -> bool:
    opening = source.opening
    return opening.lstrip().startswith("<") and bool(re.search(rf"<(\w+:)?{root}[\s>]", opening))


def read_xml(source: Source, dialect: Dialect, title: str) -> Parsed:
    collector, parser = _Collector(dialect, source), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = collector.start, collector.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = collector.text, _refuse_entity
    try:
        # The text is already decoded, whatever its declaration says.
        parser.Parse(re.sub(r"^\s*<\?xml.*?\?>", "", source.text, count=1), True)
    except (KeyError, IndexError) as error:
        line = parser.CurrentLineNumber
        raise ModelError(f"it is not valid {title}: line {line} lacks {error}") from None
    except (expat.ExpatError, ValueError) as error:
        raise ModelError(f"it is not valid {title}: {error}") from None
    return collector.parsed()


def _refuse_entity(*_: object) -> None:
    raise ValueError("it defines entities, which can expand without limit")


class _Values:
    """The attributes that we use: an edge's weight, and a node's mark as a leader."""

    def __init__(self, source: Source) -> None:
        self._source, self._names = source, dict[str, str]()
        self._key = self._default = self.weight = ""
        self._open: tuple[str, list[str]] | None = None
        self.leaders: list[str] = []

    def start(self, tag: str, within: list[str], attributes: Attributes) -> None:
        is_weight = self._source.is_weight
        name = self._names.get(attributes.get("key") or attributes.get("for", ""), "")
        if tag in ("key", "attribute"):
            own = attributes.get("id", "")
            self._names[own] = self._key = attributes.get("attr.name") or attributes.get(
                "title", own
            )
            self._key *= attributes.get("for") != "node"
        elif tag == "edge":
            self.weight = attributes.get("weight", "") * is_weight("weight") or self._default
        elif tag == "default" and is_weight(self._key):
            self._open = "default", []
        elif tag == "attvalue" and "edge" in within and is_weight(name):
            self.weight = attributes.get("value", "")
        elif tag == "data" and (is_weight(name) if within[-2] == "edge" else name == "is_leader"):
            self._open = within[-2], []

    def text(self, text: str) -> None:
        if self._open:
            self._open[1].append(text)

    def end(self, nodes: list[str]) -> None:
        if not self._open:
            return
        holder, value, self._open = self._open[0], "".join(self._open[1]).strip(), None
        if holder == "default":
            self._default = value
        elif holder == "edge":
            self.weight = value
        elif value.lower() in ("true", "1"):
            self.leaders += nodes[-1:]


class _Collector:
    def __init__(self, dialect: Dialect, source: Source) -> None:
        self._dialect, self._bag = dialect, EdgeBag()
        self._values = _Values(source)
        self._within: list[str] = []
        self._graphs: list[Attributes] = []
        self._nodes: list[str] = []
        """Those that are open. A node inside another makes that one a group."""
        self._labels: dict[str, str] = {}
        self._groups: set[str] = set()
        self._key_names: dict[str, str] = {}
        self._edge: tuple[str, str, bool] = "", "", False
        self._label: list[str] | None = None
        self._notes: set[str] = set()

    def start(self, tag: str, attributes: Attributes) -> None:
        tag, within = tag.rpartition(":")[2], self._within
        is_structure = not {"data", "key", "default"} & set(within)
        within.append(tag)
        if within[0] != self._dialect.root:
            raise ValueError(f"its root is <{tag}>")
        if "edge" in within[:-1] or (tag == "edge" and "weight" in attributes):
            self._notes.add(EXTRAS_IGNORED)
        if tag == "Arrows" and "edge" in within:
            self._follow_arrows(attributes)
        elif tag == "NodeLabel" or (tag == "data" and within[-2] == "node"):
            is_label = tag != "data" or self._key_names.get(attributes.get("key", "")) in _LABELS
            self._label = [] if is_label and self._nodes else None
        self._values.start(tag, within, attributes)
        if is_structure:
            self._start_structure(tag, attributes)

    def _start_structure(self, tag: str, attributes: Attributes) -> None:
        if tag == "hyperedge" or (tag == "graph" and self._labels and not self._nodes):
            raise ValueError("it holds several graphs, or hyperedges")
        if tag == "key":
            self._key_names[attributes.get("id", "")] = attributes.get("attr.name", "").lower()
        elif tag == "graph":
            self._graphs.append((self._graphs or [{}])[-1] | attributes)
            self._groups.update(self._nodes[-1:])
        elif tag == "node":
            self._nodes.append(attributes["id"])
            self._labels[attributes["id"]] = attributes.get("label", "")
        elif tag == "edge":
            two_way = self._dialect.is_two_way(self._graphs[-1], attributes)
            self._edge = attributes["source"], attributes["target"], two_way

    def _follow_arrows(self, heads: Attributes) -> None:
        """yEd stores every edge as directed, and draws it as the user meant it."""
        one, other, _ = self._edge
        back, forth = (heads.get(end, "none") != "none" for end in ("source", "target"))
        self._edge = (other, one, False) if back and not forth else (one, other, back == forth)
        self._notes.add("links run as the arrowheads are drawn, and both ways without any")

    def text(self, text: str) -> None:
        self._values.text(text)
        if self._label is not None:
            self._label.append(text)

    def end(self, _: str) -> None:
        tag = self._within.pop()
        self._values.end(self._nodes)
        if self._label is not None and tag in ("NodeLabel", "data"):
            node, label = self._nodes[-1], " ".join("".join(self._label).split())
            self._labels[node], self._label = self._labels[node] or label, None
        if "data" in self._within:
            return
        if tag == "edge":
            self._bag.add(*self._edge, self._values.weight)
        elif tag in ("node", "graph"):
            (self._nodes if tag == "node" else self._graphs).pop()

    def parsed(self) -> Parsed:
        idle = self._groups - set(self._bag.names)
        self._bag.of([node for node in self._labels if node not in idle])
        if idle:
            self._notes.add(f"groups that no edge touches are no agents: {len(idle)}")
        parsed = self._bag.parsed(sorted(self._notes), self._labels, self._dialect.by_label)
        return parsed._replace(leaders=self._values.leaders)
