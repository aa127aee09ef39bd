"""The best cells' snapshots, packed for the page's slider."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from analysis.labels import labelled
from analysis.store.snapshot_set import Scene, scene_of, scenes

MOST_CELLS, MOST_FRAMES, MOST_AGENTS = 4, 100, 40_000
_BYTES_IN_ALL = 1_500_000


def pack_snapshots(sweep: xr.Dataset, best_first: list[int]) -> list[dict[str, Any]]:
    runs, packed = scenes(sweep, best_first, MOST_CELLS), []
    for run in runs:
        each = min(run.sizes["agent"], MOST_AGENTS) * (5 if "agent_track" in run else 1)
        frames = int(np.clip(_BYTES_IN_ALL / len(runs) / each, 2, MOST_FRAMES))
        scene, count = scene_of(run, frames, MOST_AGENTS), int(run.snapshot_time.count())
        if len(scene.ticks) < count:
            some = f"{len(scene.ticks)} of the {count} snapshots are shown."
            scene = scene._replace(remark=f"{scene.remark} {some}".strip())
        packed.append(pack_scene(scene, np.empty((0, 2), int)))
    return packed


def pack_scene(scene: Scene, added: np.ndarray) -> dict[str, Any]:
    """What scene.js draws. `added` has the ends of the links that a wiring adds."""
    return {
        "label": labelled(scene.label),
        "names": scene.names[:250],
        "ticks": scene.ticks.tolist(),
        "width": scene.width,
        "remark": scene.remark,
        "strategies": _packed(scene.strategies % 250, "u1"),
        "leads": _packed(scene.leads, "u1"),
        "struck": _packed(scene.struck, "u1"),
        "places": _packed(scene.places * (2**16 - 1), "<u2"),
        "links": _packed(scene.links, "<u2"),
        "added": _packed(added[((added >= 0) & (added < len(scene.leads))).all(axis=1)], "<u2"),
    }


def _packed(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
