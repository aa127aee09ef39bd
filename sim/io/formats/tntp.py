"""A TNTP road network as a graph: an agent at each junction, who hears along the roads into it."""

from sim.io import tntp
from sim.io.formats.base import EdgeBag, Parsed, Source
from sim.io.text import as_word
from sim.runtime.errors import ModelError

TITLE = "a TNTP network"


def recognises(source: Source) -> bool:
    """Return whether the source looks like a TNTP network."""
    return tntp.is_tntp(source.text[:10_000])


def read(source: Source) -> Parsed:
    """Read the graph in a TNTP network."""
    network = tntp.read_links(source.text)
    bag = EdgeBag()
    column = _weights_column(source.weights, network) if network.rows else None
    for row in network.rows:
        bag.add(row.fields[0], row.fields[1], weight=None if column is None else row.fields[column])
    notes = network.tags_left_out()
    unused = (network.number("NUMBER OF NODES") or len(bag.names)) - len(bag.names)
    if unused:
        notes.append(f"nodes that no link touches are no agents: {unused}")
    return bag.parsed(notes)._replace(unused=network.columns_left_out({0, 1, column}))


def _weights_column(wanted: bool | int | str, network: tntp.Tntp) -> int | None:
    if wanted is False:
        return None
    names = tntp.LINK_COLUMNS.split()[: network.rows[0].width]
    for column in range(2, network.rows[0].width) if wanted is not True else ():
        spellings = [
            *map(as_word, names[column : column + 1]),
            *network.heading[column : column + 1],
        ]
        if wanted == column or as_word(str(wanted)) in spellings:
            return column
    raise ModelError(f"graph.weights must name one of its columns: {', '.join(names[2:])}")
