"""Draw an author's figure in our style, with their labels and at their column's width."""

import re
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotParams
from matplotlib.text import Text

from analysis.drawing_lock import drawing_lock
from analysis.errors import WrongResult
from analysis.figures.rendering import Picture, render
from analysis.figures.style import COLUMN, PAGE, Drawing, literal, styled
from analysis.labels import current_look, relabelled

_HEIGHT_OVER_WIDTH = 0.72
_LEAST_ROW_HEIGHT = 1.7
_BETWEEN_NAMES = re.compile(r"( = | \| )")
"""Seaborn and xarray put these between the keys and the values in a panel's title."""


def draw_own(name: str, caption: str, make: Callable[[], Any]) -> Picture:
    """Call `make`, and return the figure that it gives as the bytes of its files."""
    from matplotlib import pyplot

    column = current_look().column_width or COLUMN
    with drawing_lock():
        were_open = set(pyplot.get_fignums())
        # A notebook's backend changes settings with its first figure, which `styled` would undo.
        pyplot.close(pyplot.figure())
        try:
            with styled():
                mpl.rcParams["figure.figsize"] = column, _HEIGHT_OVER_WIDTH * column
                # Otherwise a call such as `sns.lineplot()` would draw into the user's open figure.
                pyplot.figure()
                made = make()
                figure = _figure_of(made)
                _apply_labels(figure)
                if hasattr(made, "facet_axis") or hasattr(made, "map_diag"):
                    _fit_grid(made, column)
                elif _is_not_laid_out(figure):
                    figure.set_layout_engine("constrained")
                return render(Drawing(name, figure, caption))
        finally:
            for number in set(pyplot.get_fignums()) - were_open:
                pyplot.close(number)


def _figure_of(made: Any) -> Figure:
    """Return the figure of a Figure, an Axes, a grid, or what a plotting method returns."""
    first = made
    while isinstance(first, list | tuple | np.ndarray):
        entries = list(first.flat if isinstance(first, np.ndarray) else first)
        first = entries[0] if entries else None
    # A grid of xarray's calls it `fig`.
    holder = getattr(first, "figure", None) or getattr(first, "fig", None)
    figure = getattr(holder, "figure", None)  # That of a subfigure is the whole.
    if not isinstance(figure, Figure):
        what = "nothing" if made is None else f"a {type(made).__name__}"
        raise WrongResult(
            f"it returned {what}, and must return a Figure, an Axes or a seaborn grid"
        )
    return figure


def _apply_labels(figure: Figure) -> None:
    """Put the user's labels in the place of the names of keys, options and metrics."""
    if not current_look().labels:
        return
    figure.draw_without_rendering()  # Ticks get their texts when they are first drawn.
    axes = [axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
    for axis in axes:
        texts = [tick.get_text() for tick in axis.get_ticklabels()]
        renamed = list(map(_with_labels, texts))
        if renamed != texts:
            start, stop = axis.get_view_interval()
            axis.set_ticks(axis.get_majorticklocs(), renamed)
            axis.set_view_interval(start, stop, ignore=True)
    ticks = {tick for axis in axes for tick in axis.get_ticklabels()}
    for text in set(figure.findobj(Text)) - ticks:
        text.set_text(_with_labels(text.get_text()))


def _with_labels(text: str) -> str:
    """Return the text with labels. What has none stays as it is, with the author's mathematics."""
    pieces = _BETWEEN_NAMES.split(text)
    return "".join(one if relabelled(one) == one else literal(one, 60) for one in pieces)


def _is_not_laid_out(figure: Figure) -> bool:
    """Return whether the author has left the margins to us."""
    names = ("left", "right", "bottom", "top", "wspace", "hspace")
    margins = figure.subplotpars
    is_usual = all(getattr(margins, one) == getattr(SubplotParams(), one) for one in names)
    return is_usual and figure.get_layout_engine() is None


def _fit_grid(grid: Any, column: float) -> None:
    """Shrink a seaborn grid, whose panels are 5 inches each, to the column or to the page."""
    figure = grid.figure
    rows, columns = figure.axes[0].get_gridspec().get_geometry()
    width = column if columns == 1 else column * PAGE / COLUMN
    factor = width / figure.get_figwidth()
    if factor >= 1:
        return
    figure.set_size_inches(width, max(factor * figure.get_figheight(), _LEAST_ROW_HEIGHT * rows))
    if grid.legend in figure.legends:
        grid.legend.set_loc("outside right center")
    figure.set_layout_engine("constrained")
