"""Notes on a user's network that depend on the keys, and so cannot be stored with its rows."""

from collections.abc import Sequence

from sim.parts.games.roads.layout import Layout
from sim.runtime.errors import counted

_ABSURD = 5
"""No real link carries so many times its capacity and takes so many times its free-flow time."""


def on_tolls(tolls: Sequence[float], factor: float) -> list[str]:
    """Return a note if there are tolls without a factor, or a factor without tolls."""
    tolled = sum(map(bool, tolls))
    if tolled and not factor:
        return [
            f"game.network: its tolls are not used, on {counted(tolled, 'link')}; "
            "game.toll_factor charges them, at so much time for each unit of toll"
        ]
    if factor and not tolled:
        return ["game.toll_factor changes nothing, since no link has a toll"]
    return []


def on_connectors(count: int) -> list[str]:
    """Return a note on the links that were added for zones, if any were."""
    if not count:
        return []
    return [
        "a zone of several nodes is joined to each by links that take no time, so trips use the "
        f"one that suits them: {counted(count, 'more link')}"
    ]


def on_load(layout: Layout) -> list[str]:
    """Return a note if the trips are absurd for the capacities."""
    demand = layout.demand
    curves = demand.curves
    flows = layout.assignment.at_equilibrium @ layout.incidence
    # Some networks use the capacity only as a scale: with a tiny b, or in a time such as 50 + v.
    is_jammed = (curves.at(flows) > _ABSURD * curves.free) & (curves.power > 0)
    is_textbook = (curves.capacity == 1) & (curves.power == 1)
    loads = flows / curves.capacity * (is_jammed & ~is_textbook)
    worst = int(loads.argmax())
    if loads[worst] <= _ABSURD:
        return []
    ends = f"{demand.names[demand.tails[worst]]} → {demand.names[demand.heads[worst]]}"
    return [
        f"at equilibrium the link {ends} carries {loads[worst]:,.1f} times its capacity; if the "
        "trips are for a longer time than the capacities, scale them with game.demand"
    ]
