"""One frame of a film of a run that is being stepped."""

import numpy as np
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from analysis.drawing_lock import drawing_lock
from analysis.figures.series import TIME
from analysis.figures.style import COLOURS, literal, styled

_MOST_LINES = 6


def frame_of(run: xr.Dataset, horizon: int) -> np.ndarray:
    """Return the yardstick and the first shares so far, as RGB pixels of a fixed size."""
    with drawing_lock(), styled():
        figure = Figure(figsize=(4, 3.2), dpi=160, layout="constrained")
        above, below = figure.subplots(2, sharex=True)
        above.plot(run.time, run.b, color="black")
        above.set_ylabel(literal(run.attrs["yardstick"]))
        for place, name in enumerate(run.strategy_name.values[:_MOST_LINES]):
            below.plot(run.time, run.x[:, place], color=COLOURS[place], label=literal(name, 16, 1))
        below.set(xlabel=TIME, ylabel="share", xlim=(0, horizon))
        figure.legend(loc="outside upper center", ncols=3)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3]
