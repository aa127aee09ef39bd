"""The one call that needs both the simulator and the figures."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from popsweep._packages import own_module

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes

    from sim import Game, Model, Rule


def phase_portrait(
    game: "Game | Model",
    rule: "Rule | Sequence[Rule] | None" = None,
    *,
    runs: "xarray.Dataset | Sequence[xarray.Dataset]" = (),
    basins: "xarray.Dataset | None" = None,
    ax: "Axes | None" = None,
    relative_rates: Sequence[float] | None = None,
    **changes: Any,
) -> "Axes":
    """Draw the mean dynamic on a line, a triangle or a square.

    Darker is faster. Rest points are black if stable, white if unstable and grey if undecided.

    Parameters
    ----------
    game
        A game or a model, with no state, and with 2 or 3 strategies or two populations of 2.
    rule
        How agents choose, or a list with a rule for each population.
    runs
        Results of `simulate` or `mean_field`, whose paths are drawn on top.
    basins
        What `basins` returned for this game and rule. Each basin gets a colour, in place of the
        speed's, and the starts that reach no rest point are grey.
    ax
        Where to draw. By default, in a new figure.
    relative_rates
        For each population, the factor by which its clocks run faster.
    **changes
        Fields of `Model`, which override the model's.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn in.

    Examples
    --------
    >>> game = popsweep.MatrixGame(A=[[0, -1, 2], [2, 0, -1], [-1, 2, 0]])
    >>> ax = popsweep.phase_portrait(game, popsweep.Logit(temperature=0.3))
    """
    keywords = changes | {"rule": rule, "relative_rates": relative_rates}
    portrait, names = own_module("sim.api.studies.portrait").portrait_with_names(game, keywords)
    error = own_module("sim").ModelError
    if basins is not None and not (
        hasattr(basins, "reached") and basins.sizes["strategy"] == len(names)
    ):
        raise error("basins must be what popsweep.basins gives for this game.")
    is_several = isinstance(runs, Iterable) and not hasattr(runs, "data_vars")
    given: list[Any] = list(runs) if is_several else [runs]
    if not all(hasattr(run, "data_vars") and "x" in run for run in given):
        raise error("runs must be what simulate or mean_field gives, or a list of those.")
    shares = (run.x.transpose(..., "time", "strategy").values for run in given)
    paths = [path for x in shares for path in x.reshape(-1, *x.shape[-2:])]
    paths = [path[~np.isnan(path[:, 0]), : len(names)] for path in paths]
    with own_module("analysis.drawing_lock").drawing_lock():
        from matplotlib import pyplot

        ax = ax or pyplot.subplots(figsize=(4, 3.8), layout="constrained")[1]
        draw = own_module("analysis.figures.portrait").draw_portrait
        draw(ax, portrait, names, [path for path in paths if len(path)], basins)
    return ax
