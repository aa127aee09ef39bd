"""Links from named columns, as GMNS and plain tables have them, or from a graph's attributes.

References
----------
The General Modeling Network Specification: https://github.com/zephyr-data-specs/GMNS
Path4GMNS, for the `VDF_` columns and the usual units: https://github.com/jdlph/Path4GMNS
"""

from collections.abc import Sequence
from typing import Any

from sim.io.document import Document
from sim.io.notes import left_out
from sim.io.roads import headings
from sim.io.roads.directions import MEANINGS
from sim.io.roads.link_maker import LinkMaker, ListedLink
from sim.io.roads.rows import LINKS, Links
from sim.io.roads.units import Stated, unit_pattern
from sim.io.text import as_word

_LENGTH_UNIT = f"(in)?{unit_pattern('length')}"
_SPEED_UNIT = f"(in)?{unit_pattern('speed')}"
_NUMBERS = {
    "VDF_cap": ["vdfcap1", "vdfcap"],
    "VDF_fftt": ["vdffftt1", "vdffftt"],
    "VDF_alpha": ["vdfalpha1", "vdfalpha"],
    "VDF_beta": ["vdfbeta1", "vdfbeta"],
    "capacity": ["capacity", "cap", "linkcapacity", "lanecapacity|capacityperlane"],
    "lanes": ["lanes", "numlanes|numberoflanes"],
    "free_flow_time": ["freeflowtime", "freeflow|fft|t0|time|freetime", "fftt", "traveltime"],
    "b": ["b", "alpha|bpralpha"],
    "power": ["power", "beta|bprbeta"],
    "toll": ["toll", "vdftoll1?"],
}
_LENGTH = [f"(vdf)?length{_LENGTH_UNIT}", "length", f"distance({_LENGTH_UNIT})?"]
_SPEED = [
    f"(vdf)?free(flow)?speed{_SPEED_UNIT}",
    "free(flow)?speed",
    f"speed({_SPEED_UNIT})?",
    f"speedlimit({_SPEED_UNIT})?",
]
_TEXTS = {"direction": list(MEANINGS), "uses": ["alloweduses"], "facility": ["facilitytype"]}


def links_in_table(document: Document, stated: Stated) -> Links:
    """Return a table's links, with a row for each direction of travel."""
    table = headings.find_road_table(document, _NUMBERS, headings.LINK_ENDS)
    if table is None:
        raise headings.no_header(LINKS)
    names = table.names
    ends = headings.find_ends(names, headings.LINK_ENDS, LINKS)
    is_gmns = headings.word_of(names[ends["from"]]) == headings.GMNS_ENDS[0]
    numbers = _find_numbers(names, list(ends.values()), is_gmns)
    texts = headings.find_columns(names, _TEXTS if is_gmns else {"direction": _TEXTS["direction"]})
    records = table.records(numbers, ends | texts)
    columns = ends | numbers | texts
    maker = LinkMaker({column: names[at] for column, at in columns.items()}, is_gmns)
    ways = maker.ways(records)
    listed = [ListedLink(f"line {line}", records[line], ways[line]) for line in records]
    found = maker.read(listed, stated if is_gmns else stated._replace(folder=None))
    unused = table.other_columns(columns[column] for column in maker.used if column in columns)
    notes = [*table.notes, *found.notes, *left_out("column", unused)]
    if "lanes" in unused and "VDF_cap" not in maker.used:
        notes.append("a capacity is for the whole link, unless it is headed lane_capacity")
    if "dir_flag" in unused and "direction" not in texts:
        notes += _on_dir_flag([row.field(names.index("dir_flag")) for row in table.body])
    return found._replace(notes=notes, is_gmns=is_gmns)


def _on_dir_flag(flags: list[str]) -> list[str]:
    """Return any note on GMNS's `dir_flag`.

    The specification lets a 0 there mean a two-way link, or just one without a shape.
    """
    if "0" not in flags:
        return []
    return ["links whose dir_flag is 0 are taken as one-way; if not, add a column `directed`"]


def links_in_graph(graph: Any, stated: Stated) -> Links:
    """Return the links of a networkx graph. An edge without a direction is a road each way."""
    edges = list(graph.edges(data=True))
    keys = list(dict.fromkeys(key for *_, attributes in edges for key in attributes))
    names = list(map(str, keys))
    numbers = _find_numbers(names, [], is_gmns=False)
    listed = []
    for tail, head, attributes in edges:
        cells = {
            name: attributes[keys[at]] for name, at in numbers.items() if keys[at] in attributes
        }
        where = f"the edge {tail} → {head}"
        listed.append(ListedLink(where, cells | {"from": tail, "to": head}, "forth"))
        if not graph.is_directed():
            listed.append(ListedLink(where, cells | {"from": head, "to": tail}, "forth"))
    maker = LinkMaker({column: names[at] for column, at in numbers.items()}, is_gmns=False)
    found = maker.read(listed, stated)
    used = {names[at] for column, at in numbers.items() if column in maker.used}
    unused = left_out("edge attribute", [name for name in names if name not in used])
    return found._replace(notes=[*found.notes, *unused])


def _find_numbers(names: Sequence[str], taken: Sequence[int], is_gmns: bool) -> dict[str, int]:
    """Return the columns of numbers that may be needed, so that no other can cause a refusal."""
    columns = headings.find_columns(names, _NUMBERS, taken)
    time = headings.word_of(names[columns["free_flow_time"]]) if "free_flow_time" in columns else ""
    # In GMNS, a travel time is that of loaded roads.
    if not time or (is_gmns and time == "traveltime"):
        length = headings.find_any(names, _LENGTH)
        speed = headings.find_any(names, _SPEED)
        if length is not None and speed is not None:
            columns.pop("free_flow_time", None)
            columns |= {"length": length, "free_speed": speed}
    if not columns.keys() & {"capacity", "VDF_cap"}:
        raise headings.no_column("capacity", names)
    if not columns.keys() & {"free_flow_time", "VDF_fftt", "length"}:
        raise headings.no_column("free_flow_time, nor both length and free_speed", names)
    capacity = as_word(names[columns["capacity"]]) if "capacity" in columns else "link"
    is_for_one_lane = "lane" in capacity or (is_gmns and "link" not in capacity)
    if not is_for_one_lane:
        columns.pop("lanes", None)
    return columns
