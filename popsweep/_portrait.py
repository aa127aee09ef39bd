"""The one call that needs both the simulator and the figures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from popsweep._packages import own_module

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

    from sim import Game, Rule


def phase_portrait(
    game: "Game",
    rule: "Rule | Sequence[Rule] | None" = None,
    *,
    runs: "xarray.Dataset | Sequence[xarray.Dataset]" = (),
    ax: "Axes | None" = None,
    relative_rates: Sequence[float] | None = None,
) -> "Axes":
    """Draw the mean dynamic on a line, a triangle or a square, with the paths of `runs` on top.

    Darker is faster. Rest points are black if stable, white if unstable and grey if undecided.
    """
    api, theory = own_module("sim.api"), own_module("sim.theory.portrait")
    with own_module("sim.compiler.fingerprint").snapshot():
        portrait = theory.portrait_of(api.informed_model(game, rule, relative_rates))
    given: Any = [runs] if hasattr(runs, "data_vars") else runs
    shares = (run.x.transpose(..., "time", "strategy").values for run in given)
    paths = [path for x in shares for path in x.reshape(-1, *x.shape[-2:])]
    paths = [path[~np.isnan(path[:, 0]), : game.strategies] for path in paths]
    names = own_module("sim.variables").labels_of(game)["strategy_name"]
    with own_module("analysis.drawing_lock").drawing_lock():
        from matplotlib import pyplot

        ax = ax or pyplot.subplots(figsize=(4, 3.8), layout="constrained")[1]
        draw = own_module("analysis.figures.portrait").draw_portrait
        draw(ax, portrait, names, [path for path in paths if len(path)])
    return ax
