"""Zones, between which trips are given, and the nodes at which those trips start and end."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from statistics import fmean

from sim.runtime.errors import ModelError

ZoneRows = tuple[tuple[str, str], ...]
"""A zone and one of its nodes, in each row."""


def _centre_name(zone: str) -> str:
    """Return the name of the node that is added for a zone of several."""
    return f"zone {zone}"


def joined_to_nodes(
    zones: ZoneRows, used: Collection[str], linked: Collection[str], all_trips: float
) -> tuple[dict[str, str], tuple[tuple[str, str, float, float, float, float], ...]]:
    """Return the node of each zone that is `used`, and the links that have to be added.

    A zone of several nodes gets a centre, with a link to and from each that takes no time.
    """
    node_of = {}
    connectors = []
    for zone, nodes in _nodes_by_zone(zones, used, linked).items():
        if len(nodes) == 1:
            node_of[zone] = nodes[0]
            continue
        centre = node_of[zone] = _centre_name(zone)
        for node in nodes:
            connectors.append((centre, node, all_trips, 0.0, 0.0, 1.0))
            connectors.append((node, centre, all_trips, 0.0, 0.0, 1.0))
    return node_of, tuple(connectors)


def _nodes_by_zone(
    zones: ZoneRows, used: Collection[str], linked: Collection[str]
) -> dict[str, list[str]]:
    """Return the nodes with links, of each zone that is `used` by a trip."""
    for node, count in Counter(node for _, node in set(zones)).items():
        if count > 1:
            raise ModelError(f"The node {node} is in {count} zones, and can be in only one.")
    members: dict[str, list[str]] = {zone: [] for zone in used}
    for zone, node in dict.fromkeys(zones):
        if zone in members and node in linked:
            members[zone].append(node)
    for zone, nodes in members.items():
        if not nodes:
            raise ModelError(
                f"game.trips has trips from or to the zone {zone}, and no node of that zone is on "
                "a link of game.network."
            )
        if len(nodes) > 1 and _centre_name(zone) in linked:
            raise ModelError(f"The node {_centre_name(zone)!r} has the name of a zone. Rename it.")
    return members


def centres_of(
    zones: ZoneRows, places: Sequence[tuple[str, float, float]]
) -> list[tuple[str, float, float]]:
    """Return a place on the map for each zone of several nodes: the mean of theirs."""
    place_of = {node: (x, y) for node, x, y in places}
    members = defaultdict(list)
    for zone, node in zones:
        if node in place_of:
            members[zone].append(place_of[node])
    return [
        (_centre_name(zone), fmean(x for x, _ in own), fmean(y for _, y in own))
        for zone, own in members.items()
        if len(own) > 1
    ]
