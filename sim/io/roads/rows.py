"""The rows that describe roads, and what each must hold."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, Literal, NamedTuple

from sim.runtime.errors import ModelError

MOST_LINKS = 5000
MOST_PAIRS = 10_000
USUAL = {"b": 0.15, "power": 4.0}
"""The Bureau of Public Roads' curve, for links that give none."""


class Form(NamedTuple):
    """One kind of table."""

    noun: str
    names: int
    """This many of its first columns name nodes. The others hold numbers."""
    columns: tuple[str, ...]
    most: int


LINKS = Form("links", 2, ("from", "to", "capacity", "free_flow_time", "b", "power"), MOST_LINKS)
TRIPS = Form("pairs with trips", 2, ("origin", "destination", "trips"), MOST_PAIRS)
NODES = Form("nodes", 1, ("node", "x", "y"), 2 * MOST_LINKS)
ZONES = Form("nodes in zones", 2, ("zone", "node"), 2 * MOST_LINKS)

Rows = list[tuple[Any, ...]]


class Links(NamedTuple):
    """What a network's file or graph holds."""

    rows: Rows
    notes: list[str]
    tolls: list[float] | None = None
    """One for each row, unless there is one that is no price."""
    first_thru_node: int | None = None
    is_gmns: bool = False


class Trips(NamedTuple):
    """What a file of trips holds."""

    rows: Rows
    notes: list[str]
    ends: Literal["zones", "nodes"] | None = None
    """What its headings say that the trips join, if they say."""


class Nodes(NamedTuple):
    """What a file of nodes holds."""

    rows: Rows
    notes: list[str]
    zones: Sequence[tuple[str, str]] = ()
    """A zone and a node, for each node that has a zone."""
    centroids: Collection[str] = ()
    """The nodes that are marked as standing for a whole zone."""


def too_many(form: Form) -> ModelError:
    """Return the refusal of a table past its limit."""
    return ModelError(f"it has over {form.most:,} {form.noun}, which is the most that is taken")


def node_name(value: Any) -> str:
    """Return a node's name. A spreadsheet, or pandas, may have made 7.0 of the node 7."""
    text = str(value).strip()
    whole, _, decimals = text.partition(".")
    return whole if whole.isdecimal() and not decimals.strip("0") else text


def checked_row(form: Form, values: Any, where: str) -> tuple[Any, ...]:
    """Return a row with names as text and numbers as floats.

    `where` says which row it is, for a message.
    """
    columns = list(form.columns)
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != len(columns):
        raise ModelError(f"{where} needs {', '.join(columns)}")
    row: list[Any] = []
    for place, (column, value) in enumerate(zip(columns, values, strict=True)):
        if place >= form.names:
            row.append(checked_number(column, value, where))
        elif value is None or value == "":
            raise ModelError(f"{where} has no {column}")
        else:
            row.append(node_name(value))
    return tuple(row)


def usable_tolls(written: Iterable[Any]) -> list[float] | None:
    """Return the tolls as numbers, or None if one is no price. A blank is no toll."""
    try:
        return [checked_number("toll", toll or 0, "") for toll in written]
    except ModelError:
        return None


def checked_number(column: str, value: Any, where: str) -> float:
    """Return a cell as a number that can stand in this column."""
    if value is None or value == "":
        raise ModelError(f"{where} has no {column}")
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not abs(number) < 1e15:
        raise ModelError(f"{where} has {str(value)[:30]!r} for {column}, which is no usable number")
    if column in ("x", "y"):
        return number
    is_divisor = column in ("capacity", "free_speed")
    if number < 0 or (is_divisor and not number):
        least = "above 0" if is_divisor else "at least 0"
        raise ModelError(f"{where} has {number:g} for {column}, which must be {least}")
    if column == "power" and (0 < number < 1 or number > 20):
        raise ModelError(f"{where} has {number:g} for power, which must be 0, or from 1 to 20")
    return number
