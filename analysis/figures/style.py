"""One look for all figures: journal column widths, colour-blind-safe colours, embedded fonts."""

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullFormatter

from analysis.labels import COLUMN, MATH, current_look, relabelled

PAGE = 7.16
# Seaborn's "colorblind" palette and, below, its "ticks" style. Importing it takes a second.
COLOURS = [
    *("#0173b2", "#de8f05", "#029e73", "#d55e00", "#cc78bc"),
    *("#ca9161", "#fbafe4", "#949494", "#ece133", "#56b4e9"),
]
REST_COLOUR = "#d4d4d4"
"""The colour of all the strategies that are too small for one of their own."""
MARKERS = "osD^vP<X>*"
EQUILIBRIUM: dict[str, Any] = {"color": "0.15", "linestyle": ":", "linewidth": 0.8}

_SETTINGS: dict[Any, Any] = {
    **dict.fromkeys(
        ["axes.edgecolor", "axes.labelcolor", "text.color", "xtick.color", "ytick.color"], ".15"
    ),
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "lines.solid_capstyle": "round",
    "patch.edgecolor": "w",
    "patch.force_edgecolor": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.linewidth": 0.6,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 8,
    "font.family": "DejaVu Sans",  # Ships with matplotlib, so it is the same everywhere.
    "font.size": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 0.9,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
    **{f"{axis}tick.labelsize": 7 for axis in "xy"},
    **{f"{axis}tick.major.size": 3 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
}
_factory: ContextVar[Callable[..., Figure]] = ContextVar("factory", default=Figure)


class Drawing(NamedTuple):
    """A figure with the name of its files and the words that go with it."""

    name: str
    figure: Figure
    caption: str
    key: str = ""
    """What the marks mean. It is printed in the figure, which must make sense alone."""
    section: str = ""
    """The anchor of the section that drew it."""


@contextmanager
def styled() -> Iterator[None]:
    """Apply our style within the block.

    The user's own matplotlib settings are set aside, so that files come out identical.
    """
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_SETTINGS)
        yield


@contextmanager
def made_by(factory: Callable[..., Figure]) -> Iterator[None]:
    """Make figures with this factory within the block.

    One such is `pyplot.figure`, whose figures can be shown and must be closed.
    """
    token = _factory.set(factory)
    try:
        yield
    finally:
        _factory.reset(token)


def panels(
    rows: int, columns: int, width: float, height: float, **shared: Any
) -> tuple[Figure, Any]:
    """Return a figure with a grid of axes.

    `width` is for the usual column, and follows the user's.
    """
    width *= (current_look().column_width or COLUMN) / COLUMN
    figure = _factory.get()(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def facets(
    count: int, row_height: float, most_columns: int = 3, **shared: Any
) -> tuple[Figure, Any]:
    """Return a figure with `count` panels in reading order."""
    columns = 2 if count == 4 else min(count, most_columns)
    rows = math.ceil(count / columns)
    width = COLUMN if columns == 1 else PAGE
    figure, grid = panels(rows, columns, width, rows * row_height + 0.6, **shared)
    for spare in range(count, grid.size):
        grid.flat[spare].remove()
        grid.flat[spare - columns].tick_params(labelbottom=True)
    return figure, list(grid.flat[:count])


def colours_of_strategies(count: int, has_rest: bool) -> list[str]:
    """Return a colour for each of up to ten names, of which the last may stand for the rest."""
    if not has_rest:
        return COLOURS[:count]
    not_grey = [colour for colour in COLOURS if colour != "#949494"]
    return [*not_grey[: count - 1], REST_COLOUR]


def spaced_evenly(items: list[Any], most: int) -> list[Any]:
    """Return at most this many items, evenly spaced from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[place] for place in places]


def literal(text: object, width: int = 40, lines: int = 3) -> str:
    """Return a user's text, with their labels and wrapped. Only a label's symbol is mathematics.

    A text that is too long loses its middle, since names often differ only at their ends.
    """
    pieces = relabelled(str(text)).split(MATH)
    symbols = pieces[1::2]
    # While it is wrapped, one letter stands for each symbol, so that none is cut in two.
    compact = MATH.join(pieces[::2])
    wrapped = textwrap.wrap(compact, width)
    if len(wrapped) > lines:
        head = _start_of(wrapped[lines - 1], width // 2)
        backwards = " ".join(compact.split())[::-1]
        tail = _start_of(backwards, width - 1 - len(head))[::-1]
        wrapped = [*wrapped[: lines - 1], f"{head}…{tail}"]
        before_the_cut = "".join(wrapped).count(MATH) - tail.count(MATH)
        del symbols[before_the_cut : len(symbols) - tail.count(MATH)]
    first, *others = "\n".join(wrapped).replace("$", r"\$").split(MATH)
    return first + "".join(f"${one}${after}" for one, after in zip(symbols, others, strict=True))


def _start_of(text: str, most: int) -> str:
    """Return at most so many letters. No short word is cut, since a part of 25 would read as 2."""
    if len(text) > most and text[most].isalnum():
        return re.sub(r"(?<=\W)[^\W_]{1,3}$", "", text[:most]).rstrip()
    return text[:most].rstrip()


def literals(names: Iterable[object], width: int) -> list[str]:
    """Return names on one line each. If cutting them makes any alike, all are numbered."""
    names = list(names)
    short = [literal(name, width, 1) for name in names]
    if len(set(short)) == len(set(names)):
        return short
    return [f"{number}: {literal(name, width - 3, 1)}" for number, name in enumerate(names, 1)]


def metric_name(metric: str, width: int = 30) -> str:
    """Return a metric's name in words, or its label, for an axis."""
    return literal(metric.replace("_", " "), width, 2)


def finished(drawing: Drawing) -> Drawing:
    """Give the logarithmic axes plain ticks, and write the key.

    That goes under any label of the x axes, for which the layout already makes room.
    """
    figure = drawing.figure
    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            if axis.get_scale() == "log":
                _tick_plainly(axis)
    lines = textwrap.wrap(drawing.key, int(18 * figure.get_figwidth()))
    if lines:
        figure.supxlabel("\n".join(filter(None, [figure.get_supxlabel(), *lines])), fontsize=7)
        figure.set_figheight(figure.get_figheight() + 0.12 * len(lines))
    return drawing


def shared_legend(figure: Any, *axes: Any, columns: int = 6) -> None:
    """Put one legend above the figure, with each of the axes' labels once."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


def spans_decades(values: Any) -> bool:
    """Return whether the values are positive and far enough apart for a logarithmic axis."""
    values = values[np.isfinite(values)]
    return bool(values.min() > 0 and values.max() > 20 * values.min())


def set_scale(ax: Any, which: str, is_log: bool) -> None:
    """Make the "x" or "y" axis logarithmic if asked."""
    if is_log:
        ax.set(**{f"{which}scale": "log"})


def _tick_plainly(axis: Any) -> None:
    """Put a few plain numbers along a logarithmic axis that spans up to three decades.

    There, Matplotlib's own labels are too few, or read like 4.1 × 10¹.
    """
    low, high = sorted(axis.get_view_interval())
    if not 0 < high < 1000 * low:
        return
    if high < 5 * low:
        evenly_spaced = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
        axis.set_major_locator(FixedLocator([tick for tick in evenly_spaced if tick > 0]))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 30 * low else (1, 3)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
