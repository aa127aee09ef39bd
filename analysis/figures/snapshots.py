"""Who plays what, on the graph."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from analysis.figures.style import Drawing, colours_of_strategies, facets, literal, literals
from analysis.store.snapshot_set import SnapshotSet, snapshot_set_of, snapshot_sets

MOST_PANELS = 6
MOST_POINTS = 30_000
MOST_PIXELS = 1_000_000
_NAME_LETTERS = 32


def on_network(sweep: xr.Dataset, summary: pd.DataFrame) -> Iterator[Drawing]:
    """Draw who plays what on the network, from the stored snapshots."""
    for run in snapshot_sets(sweep, summary.sort_values("rank", kind="stable").cell.tolist(), 1):
        is_image = bool(run.get("lattice_width", 0) > 0)
        snapshot_set = snapshot_set_of(run, MOST_PANELS, MOST_PIXELS if is_image else MOST_POINTS)
        figure, axes = facets(len(snapshot_set.ticks), 2.3)
        for frame, ax in enumerate(axes):
            _draw(ax, snapshot_set, frame)
            ax.set_title(f"tick {snapshot_set.ticks[frame]:,}")
        names = literals(snapshot_set.names, _NAME_LETTERS)
        patches = [Patch(facecolor=colour) for colour in _colours(snapshot_set)]
        # A line of the legend has room for about 17 letters to the inch.
        columns = int(17 * figure.get_figwidth()) // (max(map(len, names)) + 8)
        figure.legend(patches, names, loc="outside upper center", ncols=max(columns, 1))
        key = f"{literal(snapshot_set.label, 200, 1)}. {snapshot_set.remark}"
        if snapshot_set.leads.any() and not snapshot_set.width:
            key += " Leaders have a black rim."
        if snapshot_set.struck.any() and not snapshot_set.width:
            key += " Crosses are struck by the faults."
        yield Drawing("snapshots", figure, "Who plays what.", key)


def draw_graph(
    ax: Any, places: np.ndarray, links: np.ndarray, leads: np.ndarray, **colours: Any
) -> Any:
    """Draw a graph's links and agents, and return the agents' dots."""
    faint = min(0.6, 12 / np.sqrt(len(links) + 1))
    ax.add_collection(
        LineCollection(places[links], colors="0.5", lw=0.3, alpha=faint, rasterized=True)
    )
    size = np.clip(5000 / len(places), 0.6, 40)
    ax.set(xlim=(-0.04, 1.04), ylim=(-0.04, 1.04), aspect="equal")
    ax.set_axis_off()
    dots = ax.scatter(*places.T, s=size * (1 + leads), lw=0, zorder=3, rasterized=True, **colours)
    # A white gap inside the rim sets it off from a dark node.
    rim = np.clip(np.sqrt(size) / 6, 0.25, 0.7)
    look = {"fc": "none", "rasterized": True}
    for colour, grown in ("white", 0), ("black", 2 * rim):
        across = np.sqrt(2 * size) + grown
        ax.scatter(*places[leads].T, s=across**2, ec=colour, lw=rim, zorder=4, **look)
    return dots


def _colours(snapshot_set: SnapshotSet) -> list[str]:
    return colours_of_strategies(len(snapshot_set.names), snapshot_set.has_rest)


def _draw(ax: Any, snapshot_set: SnapshotSet, frame: int) -> None:
    palette = to_rgba_array(_colours(snapshot_set)).astype(np.float32)
    colours = palette[snapshot_set.strategies[frame]]
    if not snapshot_set.width:
        places = snapshot_set.places[min(frame, len(snapshot_set.places) - 1)]
        draw_graph(ax, places, snapshot_set.links, snapshot_set.leads, c=colours)
        ax.plot(
            *places[snapshot_set.struck].T,
            "kx",
            ms=np.clip(90 / len(places) ** 0.5, 2, 6),
            zorder=5,
        )
        return
    pixels = np.pad(colours, [(0, -len(colours) % snapshot_set.width), (0, 0)])
    ax.imshow(pixels.reshape(-1, snapshot_set.width, 4), interpolation="nearest")
    ax.set_axis_off()
