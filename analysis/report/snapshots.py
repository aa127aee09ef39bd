"""The best cells' snapshots, packed for the page's slider."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from analysis.figures.style import colours_of_strategies
from analysis.labels import labelled
from analysis.store.snapshot_set import SnapshotSet, snapshot_set_of, snapshot_sets

MOST_CELLS = 4
MOST_FRAMES = 100
MOST_AGENTS = 40_000
_BYTES_IN_ALL = 1_500_000


def pack_snapshots(sweep: xr.Dataset, best_first: list[int]) -> list[dict[str, Any]]:
    """Return the best cells' snapshots as the page's script reads them."""
    runs = snapshot_sets(sweep, best_first, MOST_CELLS)
    packed = []
    for run in runs:
        each = min(run.sizes["agent"], MOST_AGENTS) * (5 if "agent_track" in run else 1)
        frames = int(np.clip(_BYTES_IN_ALL / len(runs) / each, 2, MOST_FRAMES))
        snapshot_set = snapshot_set_of(run, frames, MOST_AGENTS)
        count = int(run.snapshot_time.count())
        if len(snapshot_set.ticks) < count:
            some = f"{len(snapshot_set.ticks)} of the {count} snapshots are shown."
            snapshot_set = snapshot_set._replace(remark=f"{snapshot_set.remark} {some}".strip())
        packed.append(pack_snapshot_set(snapshot_set, np.empty((0, 2), int)))
    return packed


def pack_snapshot_set(snapshot_set: SnapshotSet, added: np.ndarray) -> dict[str, Any]:
    """Return what scene.js draws. `added` has the ends of the links that a wiring adds."""
    return {
        "label": labelled(snapshot_set.label),
        "names": list(map(labelled, snapshot_set.names)),
        "colours": colours_of_strategies(len(snapshot_set.names), snapshot_set.has_rest),
        "ticks": snapshot_set.ticks.tolist(),
        "width": snapshot_set.width,
        "remark": snapshot_set.remark,
        "strategies": _packed(snapshot_set.strategies, "u1"),
        "leads": _packed(snapshot_set.leads, "u1"),
        "struck": _packed(snapshot_set.struck, "u1"),
        "places": _packed(snapshot_set.places * (2**16 - 1), "<u2"),
        "links": _packed(snapshot_set.links, "<u2"),
        "added": _packed(
            added[((added >= 0) & (added < len(snapshot_set.leads))).all(axis=1)], "<u2"
        ),
    }


def _packed(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
