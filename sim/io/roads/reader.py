"""Read the links, the nodes and the trips, and fit them together."""

from collections.abc import Mapping
from typing import Any

from sim.io.roads.nodes import first_thru_node, places_in
from sim.io.roads.rows import Links, Nodes, Rows, Trips
from sim.io.roads.sources import (
    Source,
    is_graph,
    read_links,
    read_nodes,
    read_trips,
    read_zones,
)
from sim.io.roads.units import Stated
from sim.runtime.errors import ModelError

_TABLES = "network", "trips", "nodes"
"""The tables stand in the order of `sheets`."""


def read_roads(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of `Roads` as checked rows, with notes on them in `reading`.

    The fields that are returned may be given again, and then stay as they are.
    """
    listed = given.get("sheets")
    sheets = dict(zip(_TABLES, listed if isinstance(listed, list | tuple) else (), strict=False))
    network, trips_given, nodes_given = (
        Source(key, given.get(key), sheets.get(key), given.get("encoding")) for key in _TABLES
    )
    links = read_links(network, Stated(given.get("length_unit"), given.get("speed_unit")))
    names = list(dict.fromkeys(name for row in links.rows for name in row[:2]))
    nodes = _read_any_nodes(nodes_given, network, links)
    # A table of nodes brings its own zones, as a table of links brings its tolls.
    has_own_zones = given.get("zones") is not None and not nodes.zones
    zones = read_zones(given["zones"]) if has_own_zones else list(nodes.zones)
    trips = read_trips(trips_given, {*names, *(zone for zone, _ in zones)})

    notes = [*(given.get("reading") or ()), *links.notes, *trips.notes, *nodes.notes]
    fields: dict[str, Any] = {"network": links.rows, "nodes": nodes.rows or None}
    fields["trips"] = _without_stays(trips.rows, notes)
    if nodes.zones and given.get("zones") is not None:
        notes.append("game.zones gives way to the column zone_id of game.nodes")
    is_by_zone = has_own_zones and trips.ends != "nodes"
    fields["zones"] = zones if is_by_zone else _zones_if_meant(zones, trips, notes) or None
    if network.is_table or is_graph(network.given):
        # Any others would be those of the network that this one replaces.
        fields["link_tolls"] = links.tolls if any(links.tolls or ()) else None
        if given.get("link_tolls") is not None:
            notes.append("game.link_tolls is for rows; a table or a graph brings its own tolls")
    if given.get("first_thru_node") is None:
        fields["first_thru_node"] = _first_thru_node(links, nodes, names, notes)
    return {**given, **fields, "reading": notes}


def _read_any_nodes(nodes: Source, network: Source, links: Links) -> Nodes:
    """Read the nodes.

    Without a table of their own, they come with a graph, or lie beside GMNS's link.csv.
    """
    if nodes.given is None and is_graph(network.given):
        nodes = nodes._replace(given=places_in(network.given))
    path = network.path
    if nodes.given is None and links.is_gmns and path and path.name == "link.csv":
        beside = nodes._replace(given=path.with_name("node.csv"))
        if beside.given.is_file():
            found = read_nodes(beside)
            note = beside.own_notes(["read as game.nodes, since it lies beside link.csv"])
            return found._replace(notes=note + found.notes)
    return Nodes([], []) if nodes.given is None else read_nodes(nodes)


def _without_stays(trips: Rows, notes: list[str]) -> Rows:
    moves = [row for row in trips if row[0] != row[1]]
    if not moves:
        raise ModelError("game.trips has no trip between two different nodes")
    staying = sum(row[2] for row in trips if row[0] == row[1])
    if staying:
        notes.append(f"{staying:,.10g} trips that end where they start are left out")
    return moves


def _zones_if_meant(zones: Rows, trips: Trips, notes: list[str]) -> Rows:
    """Return the zones of the nodes' table, unless the trips join nodes."""
    if not zones:
        if trips.ends == "zones":
            notes.append(
                "each zone is taken for the node of the same name; if it is another, give "
                "game.nodes with a column zone_id"
            )
        return []
    ends = {end for row in trips.rows for end in row[:2]}
    are_zones = ends <= {zone for zone, _ in zones}
    if trips.ends == "nodes" or (trips.ends is None and not are_zones):
        notes.append("the trips join nodes, so the column zone_id of game.nodes is left out")
        return []
    notes.append("the trips join zones, whose nodes are those with their zone_id in game.nodes")
    return zones


def _first_thru_node(links: Links, nodes: Nodes, names: list[str], notes: list[str]) -> int | None:
    if links.first_thru_node:
        return links.first_thru_node if links.first_thru_node > 1 else None
    first = first_thru_node(nodes.centroids, names)
    if first:
        notes.append(f"no route passes through a centroid: game.first_thru_node is {first}")
    elif nodes.centroids:
        notes.append("routes may pass through centroids, since these are not numbered first")
    return first
