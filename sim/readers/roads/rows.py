"""The rows that describe roads, and what each must hold."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from sim.errors import ModelError

MOST_LINKS, MOST_PAIRS = 5000, 10_000
USUAL = {"b": 0.15, "power": 4.0}
"""The Bureau of Public Roads' curve, for links that give none."""


class Form(NamedTuple):
    """One kind of table."""

    noun: str
    names: int
    """So many of its first columns name nodes. The others hold numbers."""
    columns: Mapping[str, str]
    """Each column, with the other headings that it goes by, without case and punctuation."""
    most: int


LINKS = Form(
    "links",
    2,
    {
        "from": "initnode fromnode fromnodeid source tail start a anode u",
        "to": "termnode tonode tonodeid target head end bnode v",
        "capacity": "cap",
        "free_flow_time": "freeflow fft t0 time freetime",
        "b": "alpha bpralpha",
        "power": "beta bprbeta",
    },
    MOST_LINKS,
)
TRIPS = Form(
    "pairs with trips",
    2,
    {
        "origin": "o from source orig ozoneid",
        "destination": "d to target dest dzoneid",
        "trips": "demand flow volume count",
    },
    MOST_PAIRS,
)
NODES = Form(
    "nodes",
    1,
    {"node": "id nodeid name", "x": "xcoord lon long lng longitude", "y": "ycoord lat latitude"},
    2 * MOST_LINKS,
)


class Read(NamedTuple):
    """What a file or a graph holds."""

    rows: list[tuple[Any, ...]]
    notes: list[str]
    first_thru_node: int | None = None


def too_many(form: Form) -> ModelError:
    """The refusal of a table past its limit."""
    return ModelError(f"it has over {form.most:,} {form.noun}, which is the most that is taken")


def node_name(value: Any) -> str:
    """A spreadsheet, or pandas, may have made 7.0 of the node 7."""
    text = str(value).strip()
    whole, _, decimals = text.partition(".")
    return whole if whole.isdecimal() and not decimals.strip("0") else text


def checked_row(form: Form, values: Any, where: str) -> tuple[Any, ...]:
    """Names as text and numbers as floats. `where` says which row it is, for a message."""
    columns = list(form.columns)
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != len(columns):
        raise ModelError(f"{where} needs {', '.join(columns)}")
    row: list[Any] = []
    for place, (column, value) in enumerate(zip(columns, values, strict=True)):
        if value is None or value == "":
            raise ModelError(f"{where} has no {column}")
        row.append(node_name(value) if place < form.names else _number(column, value, where))
    return tuple(row)


def _number(column: str, value: Any, where: str) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not abs(number) < 1e15:
        raise ModelError(f"{where} has {str(value)[:30]!r} for {column}, which is no usable number")
    if column in ("x", "y"):
        return number
    if number < 0 or (column == "capacity" and not number):
        least = "above 0" if column == "capacity" else "at least 0"
        raise ModelError(f"{where} has {number:g} for {column}, which must be {least}")
    if column == "power" and (0 < number < 1 or number > 20):
        raise ModelError(f"{where} has {number:g} for power, which must be 0, or from 1 to 20")
    return number
