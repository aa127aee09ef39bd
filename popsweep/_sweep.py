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
    *overrides: Any,
    config_dir: str | Path | Sequence[str | Path] = (),
    analysis: Any = (),
    **parts: Any,
) -> "xarray.Dataset":
    """Run a grid of set-ups on several seeds, as `popsweep sweep` does, and return the results.

    Runs that are already stored are reused. The tables, the figures and the report are written to
    the sweep's folder, which is `outputs/sweep` unless you set `output` or `name`.

    Parameters
    ----------
    *overrides
        Texts such as "seeds=4" or "estimator=consensus,gossip", any parts, and at most one
        `Model`, which the others override.
    config_dir
        Folders of your own config groups and plug-ins.
    analysis
        Your own functions, marked with `metric`, `figure` or `table`, or files of them. It is one
        or a list.
    **parts
        Fields of `Model`. A list makes an axis of the grid.

    Returns
    -------
    xarray.Dataset
        What `open_sweep` gives. Runs that fail give a warning, and are NaN. A function of yours
        that fails gives a warning too.

    Raises
    ------
    ModelError
        On bad input, before anything runs.

    Examples
    --------
    >>> small = popsweep.Model(agents=200, horizon=50)
    >>> popsweep.sweep(small, "estimator=consensus,freshest", "seeds=3").cost.shape
    (2, 3)
    """
    folders = [config_dir] if isinstance(config_dir, str | Path) else config_dir
    named = analysis if isinstance(analysis, list | tuple) else [analysis]
    with _one_sweep, own_module("sim.runtime.locking").my_turn():
        notebook = own_module("pipeline.notebook")
        return notebook.sweep(overrides, parts, list(map(Path, folders)), list(filter(None, named)))
