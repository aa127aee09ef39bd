"""The pipeline, which is loaded only when it is called."""

import threading
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from popsweep._packages import own_module

if TYPE_CHECKING:
    import xarray

_one_sweep = threading.RLock()
"""Hydra's state belongs to the whole process, and a sweep needs it from start to end."""


def sweep(
    *overrides: Any, config_dir: str | Path | Sequence[str | Path] = (), **parts: Any
) -> "xarray.Dataset":
    """Run `popsweep sweep` with these overrides, and return its results.

    A part can stand among them, or be given under its group's name, where a list makes an axis.
    Bad input raises ModelError. Runs that fail give a warning, and are NaN.

    >>> popsweep.sweep("estimator=consensus,gossip", "seeds=4")
    >>> popsweep.sweep("game.wage=0.2,0.4", game=Fishery(), rule=[Smith(scale="auto"), Logit()])
    """
    folders = [config_dir] if isinstance(config_dir, str | Path) else config_dir
    with _one_sweep, own_module("sim.turns").my_turn():
        return own_module("pipeline.notebook").sweep(overrides, parts, list(map(Path, folders)))
