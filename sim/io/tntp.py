"""The TNTP files of Transportation Networks for Research: metadata, and then a table."""

import re
from collections.abc import Container
from typing import NamedTuple

from sim.io.delimited import Row
from sim.io.notes import left_out
from sim.io.text import as_word
from sim.runtime.errors import ModelError

LINK_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type"
"""The format fixes the order of the columns. A file may stop short of the last ones."""
_DESCRIPTIVE = (
    "NUMBER OF NODES", "NUMBER OF LINKS", "NUMBER OF ZONES", "ORIGINAL HEADER", "END OF METADATA"
)  # fmt: skip
"""Tags that tell nothing which the rows do not."""
_TAG = re.compile(r"\s*<([A-Z][A-Z ]*)>(.*)", re.IGNORECASE)


class Tntp(NamedTuple):
    """The tags, the heading and the rows of a TNTP file."""

    metadata: dict[str, str]
    """The tags' values by their names in capitals, such as FIRST THRU NODE."""
    heading: list[str]
    """The words of the last comment above the rows."""
    rows: list[Row]
    """Split at whitespace, without the closing semicolon."""

    def number(self, tag: str) -> int | None:
        """Return the whole number that a tag gives, if the file has the tag."""
        if tag in self.metadata and not re.fullmatch(r"\d{1,18}", self.metadata[tag]):
            raise ModelError(f"<{tag}> must be a whole number, not {self.metadata[tag][:30]!r}")
        return int(self.metadata[tag]) if tag in self.metadata else None

    def tags_left_out(self, *used: str) -> list[str]:
        """Return a note on the tags, such as DISTANCE FACTOR, that are neither used nor counts."""
        known = {*used, *_DESCRIPTIVE}
        unused = [f"<{tag}> {value}" for tag, value in self.metadata.items() if tag not in known]
        return left_out("tag", unused)

    def columns_left_out(self, used: Container[int | None]) -> list[str]:
        """Return a note on the other columns of a network."""
        names: list[str | int] = [*LINK_COLUMNS.split()]
        width = self.rows[0].width if self.rows else 0
        names += range(len(names), width)
        return left_out("column", [names[place] for place in range(width) if place not in used])


def is_tntp(text: str) -> bool:
    """Return whether the text has one of TNTP's tags."""
    return bool(re.search(r"(?im)^\s*<(END OF METADATA|NUMBER OF (NODES|LINKS|ZONES))>", text))


def read(text: str) -> Tntp:
    """Read any of the format's files. A comment starts with ~."""
    found = Tntp({}, [], [])
    for number, line in enumerate(text.split("\n"), start=1):
        data, _, comment = line.partition("~")
        fields = data.replace(";", " ").split()
        tag = _TAG.match(line)
        if tag:
            found.metadata[tag[1].upper().strip()] = tag[2].strip()
        elif fields:
            found.rows.append(Row(number, line, fields))
        elif comment.strip() and not found.rows:
            cells = comment.split("\t") if "\t" in comment else comment.split()
            found.heading[:] = filter(None, map(as_word, cells))
    return found


def read_links(text: str) -> Tntp:
    """Return a network file, checked against its own counts.

    Each row starts with two nodes' numbers.
    """
    network = read(text)
    nodes = network.number("NUMBER OF NODES")
    links = network.number("NUMBER OF LINKS")
    for row in network.rows:
        if not all(re.fullmatch(r"0|[1-9]\d{0,17}", row.field(end)) for end in (0, 1)):
            raise row.error("must start with the numbers of two nodes, as a network's rows do.")
        if row.width != network.rows[0].width:
            raise row.error(f"has {row.width} fields, and the first row {network.rows[0].width}.")
    if links not in (None, len(network.rows)):
        raise ModelError(f"it declares {links} links, and has {len(network.rows)}")
    if nodes is not None and nodes < len({end for row in network.rows for end in row.fields[:2]}):
        raise ModelError(f"it declares {nodes} nodes, and its links have more")
    return network
