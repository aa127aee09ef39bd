"""A network with its leaders and lags, in the forms in which it is handed out."""

from typing import Any

import numpy as np

from sim.parts.graphs.links import adjacency, link_ends
from sim.parts.network.layout import links_to_draw
from sim.parts.network.network import Network


def listed(network: Network) -> dict[str, np.ndarray]:
    """Return a network as the arrays in which it is stored."""
    links = network.links
    speakers, listeners = link_ends(links)
    return {
        "speakers": speakers,
        "listeners": listeners,
        "weights": links.weights if len(links.weights) else np.ones(links.edges),
        "is_leader": network.is_leader,
        "lags": network.lag.of_agent,
    }


def before_and_after(drawn: Network, wired: Network) -> dict[str, np.ndarray]:
    """Return what is needed to draw a network before and after its wiring."""
    return {
        "places": drawn.places,
        "lags_before": drawn.lag.of_agent,
        "links_before": links_to_draw(drawn.links),
        "links_after": links_to_draw(wired.links),
        "links_added": added_links(drawn, wired),
    }


def as_networkx(parts: dict[str, np.ndarray], nodes: list[Any]) -> Any:
    """Return a stored network as a networkx graph."""
    import networkx

    graph = networkx.DiGraph()
    marks = zip(nodes, parts["is_leader"].tolist(), parts["lags"].tolist(), strict=True)
    graph.add_nodes_from((node, {"is_leader": leads, "lag": lag}) for node, leads, lag in marks)
    edges = zip(
        *(parts[name].tolist() for name in ("speakers", "listeners", "weights")), strict=True
    )
    graph.add_weighted_edges_from((nodes[a], nodes[b], weight) for a, b, weight in edges)
    return graph


def added_links(drawn: Network, wired: Network) -> np.ndarray:
    """Return the links that the wiring added."""
    if wired.broadcast is drawn.links:
        return np.empty((0, 2), np.int32)
    more = (adjacency(wired.links).sign() - adjacency(drawn.links).sign()).nonzero()
    return np.transpose(more[::-1]).astype(np.int32)
