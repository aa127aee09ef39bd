"""A road network's links: their loads, and where a map draws them."""

import numpy as np
import pandas as pd
import xarray as xr

_MOST_FOR_DISTANCES = 400
_WIDEST = 5.0
_GAP = 0.09
"""A link's width in points, and its distance from the middle of the road, in lengths of a link."""
_OF_A_NETWORK = (
    "link_nodes",
    "link_places",
    "link_capacity",
    "link_free_time",
    "link_flow",
    "link_time",
    "link_flow_star",
    "total_time_tail",
    "total_time_equilibrium",
    "total_time_optimum",
    "price_of_anarchy",
)


def has_roads(sweep: xr.Dataset) -> bool:
    """Return whether a sweep holds a road network. A user's game may share some of its names."""
    return all(name in sweep for name in _OF_A_NETWORK)


def link_table(cell: xr.Dataset) -> pd.DataFrame:
    """Return a row for each link, with means over the seeds.

    A cell with fewer links than others has blanks at its end.
    """
    count = int(cell.link_capacity.count())
    flow, time = (cell[name].mean("seed").values[:count] for name in ("link_flow", "link_time"))
    free = cell.link_free_time.values[:count]
    nodes = cell.link_nodes.values[:count]
    columns = {"cell": cell.cell.item(), "link": np.arange(count) + 1}
    columns |= {"from": nodes[:, 0].tolist(), "to": nodes[:, 1].tolist(), "flow": flow}
    columns["flow_at_equilibrium"] = cell.link_flow_star.values[:count]
    columns |= {"capacity": cell.link_capacity.values[:count], "time": time}
    congestion = 1 - np.divide(free, time, out=np.ones(count), where=time > 0)
    return pd.DataFrame(columns | {"congestion": congestion})


def places_of_ends(cell: xr.Dataset, links: pd.DataFrame) -> np.ndarray:
    """Return the given places of the links' ends, or a layout if any place is missing."""
    ends = cell.link_places.values[: len(links)]
    if np.isfinite(ends).all():
        return ends
    import networkx

    pairs = list(zip(links["from"], links.to, strict=True))
    graph = networkx.Graph(pairs)
    if len(graph) <= _MOST_FOR_DISTANCES and networkx.is_connected(graph):
        places = networkx.kamada_kawai_layout(graph)
    else:
        places = networkx.spring_layout(graph, seed=0)
    return np.array([[places[tail], places[head]] for tail, head in pairs])


def side_by_side(ends: np.ndarray, links: pd.DataFrame) -> np.ndarray:
    """Move each link to its own right, and parallel ones further, so that none hides another."""
    steps = ends[:, 1] - ends[:, 0]
    lengths = np.hypot(*steps.T)
    right = np.c_[steps[:, 1], -steps[:, 0]] / np.where(lengths > 0, lengths, 1)[:, None]
    lanes = 1 + 2 * links.groupby(["from", "to"]).cumcount().to_numpy()
    gap = min(_GAP * np.median(lengths), 0.012 * np.ptp(ends, axis=(0, 1)).max())
    return ends + (gap * lanes[:, None] * right)[:, None]


def places_of_nodes(ends: np.ndarray, links: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return each node's place, by its name."""
    return dict(zip(links[["from", "to"]].to_numpy().ravel(), ends.reshape(-1, 2), strict=True))


def link_widths(links: pd.DataFrame, most_flow: float) -> pd.Series:
    """Return the links' widths in points. On a crowded map all are thinner."""
    return 0.3 + _WIDEST * min(1, (76 / len(links)) ** 0.5) * links.flow / (most_flow or 1.0)
