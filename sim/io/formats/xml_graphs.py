"""GraphML, with yEd's arrowheads, groups and labels, and Gephi's GEXF.

networkx converts every attribute, and so refuses a file for one that we would never use.
"""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from sim.io.formats.base import EdgeBag, Parsed, Source
from sim.runtime.errors import ModelError


class Dialect(NamedTuple):
    """An XML format for graphs."""

    TITLE: str
    by_label: bool
    """Nodes go by their labels, and not by their ids."""

    @property
    def start_pattern(self) -> str:
        """Return a pattern for the start of such a file, up to its root element."""
        return rf"(?s)\s*(?=<).*?<(\w+:)?{self.TITLE.lower()}[\s>]"

    def recognises(self, source: Source) -> bool:
        """Return whether the file starts with this format's root element."""
        return bool(re.match(self.start_pattern, source.opening))

    def read(self, source: Source) -> Parsed:
        """Read the graph."""
        collector = _Collector(source, self.TITLE.lower())
        parser = expat.ParserCreate()
        parser.StartElementHandler = collector.start
        parser.EndElementHandler = collector.end
        parser.CharacterDataHandler = collector.tree.data
        try:
            if "<!ENTITY" in source.text:
                raise ValueError("it defines entities, which can expand without limit")
            # The text is already decoded, whatever its declaration says.
            parser.Parse(re.sub(r"^\s*<\?xml.*?\?>", "", source.text, count=1), True)
        except (KeyError, expat.ExpatError, ValueError) as error:
            lack = f"line {parser.CurrentLineNumber} lacks " if isinstance(error, KeyError) else ""
            raise ModelError(f"it is not valid {self.TITLE}: {lack}{error}") from None
        return collector.parsed(self.by_label)


graphml = Dialect("GraphML", by_label=False)
gexf = Dialect("GEXF", by_label=True)


class _Collector:
    """Takes each node and edge as it closes, and then lets go of it."""

    def __init__(self, source: Source, root: str) -> None:
        self.tree = TreeBuilder()
        self._source = source
        self._root = root
        self._bag = EdgeBag()
        self._open: list[Element] = []
        self._names: dict[str, str] = {}
        """The attributes' names, by their keys."""
        self._defaults: list[Element] = []
        self._shared: dict[str, Element] = {}
        """yEd Live's styles and arrows, to which its edges refer."""
        self._labels: dict[str, str] = {}
        self._groups = set[str]()
        self._notes = set[str]()
        self._leaders = list[str]()

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._open.append(self.tree.start(tag, attributes))
        if self._open[0].tag != self._root:
            raise ValueError(f"its root is <{tag}>")
        if tag == "hyperedge" or (tag == "graph" and self._labels and len(self._open) == 2):
            raise ValueError("it holds several graphs, or hyperedges")

    def end(self, _: str) -> None:
        element = self.tree.end(self._open.pop().tag)
        key = element.get("x:Key")
        if key:
            self._shared[key] = element
        if element.tag in ("key", "attribute"):
            key = element.get("id", "")
            title = element.get("title") or element.get("yfiles.type", key)
            self._names[key] = element.get("attr.name") or title
            for default in element.iter("default") if element.get("for") != "node" else ():
                default.set("key", key)
                self._defaults.append(default)
        elif element.tag in ("node", "edge") and all(one.tag != "data" for one in self._open):
            self._take_node(element) if element.tag == "node" else self._take_edge(element)
            del self._open[-1][-1]

    def _values(self, element: Element, defaults: list[Element]) -> dict[str, Element]:
        """Return its attributes' elements, by name."""
        given = [*defaults, *element.findall("data"), *element.findall("attvalues/attvalue")]
        keys = (one.get("key") or one.get("for", "") for one in given)
        return {self._names.get(key, key): one for key, one in zip(keys, given, strict=True)}

    def _take_node(self, node: Element) -> None:
        name = node.attrib["id"]
        values = self._values(node, [])
        named = [one for key, one in values.items() if key.lower() in ("label", "name")]
        labels = map(_text, [*named, *node.iterfind("data//NodeLabel")])
        self._labels[name] = node.get("label") or next(filter(None, labels), "")
        if node.find("graph") is not None:
            self._groups.add(name)
        unused = (key for key in values if key.lower() not in ("label", "name", "is_leader"))
        self._bag.unused_of_nodes.update(unused)
        if "is_leader" in values and _text(values["is_leader"]).lower() in ("true", "1"):
            self._leaders.append(name)

    def _take_edge(self, edge: Element) -> None:
        ends = [edge.attrib["source"], edge.attrib["target"]]
        values = self._values(edge, self._defaults)
        graph = {key: value for one in self._open for key, value in one.items()}
        usual = graph.get("defaultedgetype") or graph.get("edgedefault", "")
        kind = edge.get("type" if self._root == "gexf" else "directed", usual)
        back = kind.lower() not in ("directed", "true", "1")
        forth = True
        arrowheads = {name: self._arrowheads(value) for name, value in values.items()}
        arrows = {name: drawn for name, drawn in arrowheads.items() if drawn}
        if arrows:
            back, forth = list(arrows.values())[-1]
            self._notes.add("links run as the arrowheads are drawn, and both ways without any")
        weights = {name: _text(one) for name, one in values.items() if self._source.is_weight(name)}
        unused = values.keys() - arrows.keys()
        if "weight" in edge.attrib:  # GEXF has it there.
            unused.add("weight")
            if self._source.is_weight("weight"):
                weights["weight"] = edge.attrib["weight"]
        if self._source.weights is not False:
            unused -= weights.keys()
        self._bag.unused_of_edges |= unused
        speaker, listener = ends[::-1] if back and not forth else ends
        self._bag.add(speaker, listener, back == forth, next(reversed(weights.values()), None))

    def _arrowheads(self, data: Element) -> list[bool] | None:
        """Return whether an edge has heads at the source and at the target."""
        for style in (self._shared.get(one.get("ResourceKey", ""), one) for one in data.iter()):
            if style.tag == "Arrows":
                return [style.get(end, "none") != "none" for end in ("source", "target")]
            if style.tag.endswith("EdgeStyle"):
                return [self._has_head(style, end) for end in ("sourceArrow", "targetArrow")]
        return None

    def _has_head(self, style: Element, end: str) -> bool:
        """Return whether an end of an edge has a head.

        In yEd Live the arrow is named, or shared, or held in an element.
        """
        arrow = next((part[0] for part in style if part.tag.endswith(end) and len(part)), None)
        kind = style.get(end, "none") if arrow is None else arrow.get("ResourceKey", "")
        arrow = self._shared.get(kind.rstrip("}").rpartition(" ")[2], arrow)
        kind = kind if arrow is None else arrow.get("type") or arrow.get("Member", "drawn")
        return "none" not in kind.lower()

    def parsed(self, by_label: bool) -> Parsed:
        idle = self._groups - set(self._bag.names)
        self._bag.of([node for node in self._labels if node not in idle])
        if idle:
            self._notes.add(f"groups that no edge touches are no agents: {len(idle)}")
        parsed = self._bag.parsed(sorted(self._notes), self._labels, by_label)
        return parsed._replace(leaders=self._leaders)


def _text(element: Element) -> str:
    return element.get("value") or " ".join("".join(element.itertext()).split())
