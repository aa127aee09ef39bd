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


class Dialect(NamedTuple):
    root: str
    is_two_way: Callable[[Attributes, Attributes], bool]
    """From the attributes of the graph and of an edge."""
    label: str
    """The attribute that names a node, if any does."""


def has_root(source: Source, root: str) -> bool:
    opening = source.opening
    return opening.lstrip().startswith("<") and bool(re.search(rf"<(\w+:)?{root}[\s>]", opening))


def read_xml(source: Source, dialect: Dialect, title: str) -> Parsed:
    bag, labels, notes = EdgeBag(), {}, set()
    graphs: list[Attributes] = []
    within: list[str] = []

    def start(tag: str, attributes: Attributes) -> None:
        tag = tag.rpartition(":")[2]
        is_structure = not {"data", "key", "default"} & set(within)
        within.append(tag)
        if within[0] != dialect.root:
            raise ValueError(f"its root is <{tag}>")
        if "edge" in within[:-1] or (tag == "edge" and "weight" in attributes):
            notes.add(EXTRAS_IGNORED)
        if not is_structure:
            return
        if tag == "hyperedge" or (tag == "graph" and graphs):
            raise ValueError("it holds several graphs, nested ones or hyperedges")
        if tag == "graph":
            graphs.append(attributes)
        elif tag == "node":
            bag.of([attributes["id"]])
            labels[attributes["id"]] = attributes.get(dialect.label, "")
        elif tag == "edge":
            two_way = dialect.is_two_way(graphs[0], attributes)
            bag.add(attributes["source"], attributes["target"], two_way)

    def refuse_entity(*_: object) -> None:
        raise ValueError("it defines entities, which can expand without limit")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: within.pop()
    parser.EntityDeclHandler = refuse_entity
    try:
        # The text is already decoded, whatever its declaration says.
        parser.Parse(re.sub(r"^\s*<\?xml.*?\?>", "", source.text, count=1), True)
    except (KeyError, IndexError) as error:
        line = parser.CurrentLineNumber
        raise ModelError(f"it is not valid {title}: line {line} lacks {error}") from None
    except (expat.ExpatError, ValueError) as error:
        raise ModelError(f"it is not valid {title}: {error}") from None
    return bag.parsed(sorted(notes), labels)
