"""Work out each link's capacity, free-flow time, curve and directions from the columns it has."""

import re
from collections.abc import Mapping
from statistics import median
from typing import Any, NamedTuple

from sim.io.roads import headings
from sim.io.roads.directions import Way, ways_in
from sim.io.roads.rows import LINKS, USUAL, Links, checked_number, checked_row, usable_tolls
from sim.io.roads.units import Stated, minutes_factor
from sim.io.text import as_word
from sim.runtime.errors import ModelError, counted

_NOT_CARS = {"walk", "w", "ped", "pedestrian", "bike", "b", "bicycle", "bus", "transit", "rail"}
_NOT_ROADS = {"sidewalk", "crosswalk", "bikeway", "footway", "cycleway"}
_MINUTES_IN_DOUBT = 120


class ListedLink(NamedTuple):
    """One row of a table, or one edge of a graph."""

    where: str
    """Which it is, for a message."""
    cells: Mapping[str, Any]
    """Its values, under our names for the columns."""
    way: Way


class LinkMaker:
    """Makes checked rows of links, and keeps track of the columns that this took."""

    def __init__(self, heading_of: Mapping[str, str], is_gmns: bool) -> None:
        self._heading_of = heading_of
        self._is_gmns = is_gmns
        self.used = {"from", "to"}
        """Our names for the columns that were used."""
        self._notes: list[str] = []
        self._usual: set[str] = set()
        """The numbers of the curve that some link lacks."""
        self._without_lanes = 0

    def ways(self, records: Mapping[int, Mapping[str, Any]]) -> dict[int, Way]:
        """Return the ways in which each line's link may be taken."""
        heading = self._heading_of.get("direction")
        one_way: dict[int, Way] = dict.fromkeys(records, "forth")
        if heading is None:
            return one_way
        cells = [record.get("direction", "") for record in records.values()]
        ways = {}
        for line, cell, way in zip(records, cells, ways_in(heading, cells), strict=True):
            if way is None and headings.word_of(heading) in ("direction", "dir"):
                return one_way  # It means something else, such as north or south.
            if way is None:
                raise ModelError(
                    f"line {line} has {cell[:30]!r} for {heading}, which is neither true nor false"
                )
            ways[line] = way
        self.used.add("direction")
        return ways

    def read(self, listed: list[ListedLink], stated: Stated) -> Links:
        """Return the rows of those links that cars may take."""
        roads = [link for link in listed if self._is_open(link)]
        closed = len(listed) - len(roads)
        if closed:
            self._notes.append(
                f"links that are not for cars, or have no capacity, are left out: {closed}"
            )
        rows = []
        for link, time in zip(roads, self._times(roads, stated), strict=True):
            ends = link.cells.get("from"), link.cells.get("to")
            values = (*ends, self._capacity(link), time, *self._curve(link))
            rows.append(checked_row(LINKS, values, link.where))
        tolls = usable_tolls(link.cells.get("toll") for link in roads)
        if tolls is not None:
            self.used.add("toll")
        directed = self._each_way(rows, [link.way for link in roads])
        self._note_what_was_taken()
        own_tolls = [tolls[place] for place, _ in directed] if tolls else None
        return Links([row for _, row in directed], self._notes, own_tolls)

    def _first_of(self, link: ListedLink, *columns: str) -> Any:
        """Return the link's value in the first of these columns in which it has one, or None."""
        for column in columns:
            if column in link.cells:
                self.used.add(column)
                return link.cells[column]
        return None

    def _is_open(self, link: ListedLink) -> bool:
        if not self._is_gmns:
            return True
        self.used.add("uses")
        uses = set(re.findall(r"\w+", link.cells.get("uses", "").lower()))
        if uses and uses <= _NOT_CARS:
            return False
        if not uses and as_word(link.cells.get("facility", "")) in _NOT_ROADS:
            self.used.add("facility")
            return False
        if "VDF_cap" in link.cells:
            return bool(link.cells["VDF_cap"] != 0)
        return 0 not in (link.cells.get("capacity"), link.cells.get("lanes"))

    def _capacity(self, link: ListedLink) -> Any:
        """Return a link's capacity.

        `VDF_cap` is for the whole link. Where lanes are read at all, `capacity` is for one.
        """
        capacity = self._first_of(link, "VDF_cap", "capacity")
        if "VDF_cap" in link.cells or "lanes" not in self._heading_of:
            return capacity
        lanes = self._first_of(link, "lanes")
        if lanes is None:
            self._without_lanes += 1
            return capacity
        for_one = checked_number("capacity", capacity, link.where)
        return for_one * checked_number("lanes", lanes, link.where)

    def _times(self, links: list[ListedLink], stated: Stated) -> list[Any]:
        """Return the links' times on empty roads.

        A link that has no time of its own takes its length over its speed.
        """
        times = [self._first_of(link, "VDF_fftt", "free_flow_time") for link in links]
        lacking = [place for place, time in enumerate(times) if time is None]
        if not lacking or "length" not in self._heading_of:
            if stated.length or stated.speed:
                self._notes.append("its links have their own times, so no units are used")
            return times
        length_heading = self._heading_of["length"]
        speed_heading = self._heading_of["free_speed"]
        factor, note = minutes_factor(length_heading, speed_heading, stated)
        self._notes.append(note)
        for place in lacking:
            link = links[place]
            length = checked_number("length", self._first_of(link, "length"), link.where)
            speed = checked_number("free_speed", self._first_of(link, "free_speed"), link.where)
            times[place] = factor * length / speed
        typical = median(times[place] for place in lacking)
        if typical > _MINUTES_IN_DOUBT:
            self._notes.append(
                f"half of its links then take {typical:,.0f} minutes or more; if the lengths are "
                "in metres or feet, set game.length_unit=m or ft"
            )
        return times

    def _curve(self, link: ListedLink) -> list[Any]:
        curve = []
        for name, in_gmns in ("b", "VDF_alpha"), ("power", "VDF_beta"):
            value = self._first_of(link, in_gmns, name)
            if value is None:
                self._usual.add(name)
            curve.append(USUAL[name] if value is None else value)
        return curve

    def _each_way(self, rows: list[tuple[Any, ...]], ways: list[Way]) -> list[tuple[int, Any]]:
        """Return a row for each direction of travel, with the place of the one it comes from."""
        two_way = [row for row, way in zip(rows, ways, strict=True) if way == "both"]
        # OSMnx marks a street as two-way, and lists it in both directions as well.
        as_listed = sorted((tail, head, time) for tail, head, _, time, *_ in two_way)
        turned = sorted((head, tail, time) for tail, head, time in as_listed)
        is_listed_twice = as_listed == turned
        if two_way:
            how = "already listed both ways" if is_listed_twice else "with all capacity each way"
            count = counted(len(two_way), "link")
            self._notes.append(f"two-way by {self._heading_of['direction']!r}, {how}: {count}")
        directed = []
        for place, (row, way) in enumerate(zip(rows, ways, strict=True)):
            if way != "back":
                directed.append((place, row))
            if way == "back" or (way == "both" and not is_listed_twice):
                directed.append((place, (row[1], row[0], *row[2:])))
        return directed

    def _note_what_was_taken(self) -> None:
        if self._usual:
            taken = " and ".join(f"{one} is taken as {USUAL[one]:g}" for one in sorted(self._usual))
            self._notes.insert(
                0, f"{taken} where none is given, as in the Bureau of Public Roads' curve"
            )
        if "lanes" in self.used:
            self._notes.append("a capacity is for one lane, and is multiplied by the lanes")
        if self._without_lanes:
            self._notes.append(f"links without a number of lanes have one: {self._without_lanes}")
