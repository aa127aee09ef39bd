"""The ranking and an author's tables as LaTeX."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.labels import COLUMN, current_look, in_plain, labelled
from analysis.tables.latex_text import as_text, escaped, width_of
from analysis.tables.metrics import column_interval

MOST_ROWS = 200
_POINTS_TO_THE_INCH = 72.27
_EM = 8.5
"""The width of an em in the ranking's type of 8 points."""
_GAP = 6.0
_NARROWEST_NAMES = 16.0
"""The space between two columns, and the least width of the first, in points."""
_NARROWER_COLUMN = 0.9
"""The table still fits a document whose column has this share of the width that was asked for."""
_WIDEST_HEADING = 5.0
"""A word of a heading may widen its column up to so many em."""


class _Column(NamedTuple):
    """A column of the ranking, which is set flush right."""

    heading: str
    entries: list[str]
    width: float
    """Its width in points."""


def summary_as_latex(summary: pd.DataFrame, metrics: Sequence[str]) -> str:
    """Return a booktabs table of the best cells, with means and 95% intervals.

    It is no wider than the user's column. Metrics that do not fit go in another table below.
    """
    ranked = summary.sort_values("rank", kind="stable").head(MOST_ROWS)
    counts = [f"{row.settled}/{row.runs}" for row in ranked.itertuples()]
    columns = [_of_a_metric(ranked, name) for name in metrics]
    columns.append(_column("settled", counts, max(map(width_of, counts))))

    room = _POINTS_TO_THE_INCH * (current_look().column_width or COLUMN)
    blocks: list[list[_Column]] = []
    for column in columns:
        if not blocks or _width([*blocks[-1], column]) > _NARROWER_COLUMN * room - _NARROWEST_NAMES:
            blocks.append([])
        blocks[-1].append(column)

    which = f" The best {MOST_ROWS} of {len(summary)} cells." if len(summary) > MOST_ROWS else ""
    lines = [
        rf"% Needs \usepackage{{booktabs}}. Means over the seeds, with 95% intervals.{which}",
        rf"{{\fontsize{{8}}{{9.5}}\selectfont\setlength{{\tabcolsep}}{{{_GAP / 2:g}pt}}%",
    ]
    for number, block in enumerate(blocks):
        if number:
            lines.append(r"\par\medskip")
        lines += [r"\noindent", *_of_a_block(ranked.label.tolist(), block, room)]
    return "\n".join(lines) + "}\n"


def _of_a_metric(ranked: pd.DataFrame, name: str) -> _Column:
    """Return a column with each mean above its interval."""
    entries = []
    widths = [0.0]
    for mean, low, high in zip(*column_interval(ranked, name), strict=True):
        lines = ["--" if math.isnan(mean) else f"${_number(mean)}$"]
        if not math.isnan(low):
            lines.append(f"${{[{_number(low)}, {_number(high)}]}}$")
        entries.append(r"\linebreak ".join(lines))
        widths += map(_width_of_mathematics, lines)
    return _column(name.replace("_", " "), entries, max(widths))


def _width_of_mathematics(source: str) -> float:
    """Return the width in em of a number or an interval, from those of TeX's digits and signs."""
    signs = re.sub(r"\\\w+", "++", source)
    widths = {"$": 0, "{": 0, "}": 0, "^": 0, " ": 0.17, "-": 0.78, "+": 0.65}
    widths |= dict.fromkeys(".,[]", 0.28)
    return sum(widths.get(sign, 0.5) for sign in signs)


def _column(heading: str, entries: list[str], widest_entry: float) -> _Column:
    widest_word = max(map(width_of, in_plain(heading).split()), default=0)
    width = max(widest_entry, min(widest_word, _WIDEST_HEADING))
    return _Column(escaped(heading, width), entries, math.ceil(_EM * width))


def _width(columns: Sequence[_Column]) -> float:
    return sum(column.width + _GAP for column in columns)


def _of_a_block(labels: list[str], columns: list[_Column], room: float) -> list[str]:
    """Return one table. Names that do not fit beside their numbers stand on a row above them."""
    taken = _width(columns)
    longest = _EM * max(width_of(labelled(label)) for label in ["cell", *labels])
    whole = math.floor(min(room, taken + longest + 1))
    # The document's own column may be narrower than the one that was asked for.
    fitted = rf"\ifdim\linewidth<{whole}pt \linewidth\else {whole}pt\fi"
    widths = [rf"\dimexpr{fitted}-{taken:g}pt\relax", *(f"{one.width:g}pt" for one in columns)]
    alignment = "@{}" + "".join(f"p{{{width}}}" for width in widths) + "@{}"

    surely_there = _NARROWER_COLUMN * room
    words = (word for label in labels for word in labelled(label).split())
    longest_word = _EM * max(map(width_of, words), default=0)
    fits_beside = max(longest_word, longest / 2) <= surely_there - taken
    rows = []
    for place, label in enumerate(labels):
        name = rf"\raggedright {escaped(label, surely_there / _EM)}"
        numbers = [rf"\raggedleft {column.entries[place]}" for column in columns]
        if fits_beside:
            rows.append([name, *numbers])
        else:
            across = rf"\multicolumn{{{len(widths)}}}{{@{{}}p{{\dimexpr{fitted}\relax}}@{{}}}}"
            rows += [[f"{across}{{{name}}}"], ["", *numbers]]
    headings = ["cell", *(rf"\raggedleft {column.heading}" for column in columns)]
    # \raggedleft redefines \\, so the rows end in \tabularnewline.
    return _tabular(alignment, headings, rows, end=r"\tabularnewline")


def table_as_latex(table: pd.DataFrame, name: str, caption: str) -> str:
    """Return an author's table as a booktabs float, with its caption as text."""
    alignment = "".join("r" if table[column].dtype.kind in "iuf" else "l" for column in table)
    headings = [escaped(column.replace("_", " ")) for column in table]
    rows = [list(map(_entry, row)) for row in table.itertuples(index=False)]
    lines = [r"% Needs \usepackage{booktabs}.", r"\begin{table}", r"\centering"]
    if caption:
        lines += [rf"\caption{{{as_text(caption)}}}", rf"\label{{tab:{name}}}"]
    lines += [*_tabular(alignment, headings, rows), r"\end{table}"]
    return "\n".join(lines) + "\n"


def _tabular(
    alignment: str, headings: list[str], rows: list[list[str]], end: str = r"\\"
) -> list[str]:
    head, *body = (f"{' & '.join(cells)} {end}" for cells in [headings, *rows])
    return [
        rf"\begin{{tabular}}{{{alignment}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
        r"\end{tabular}",
    ]


def _entry(value: object) -> str:
    if pd.isna(value) is True:
        return "--"
    if isinstance(value, float | np.floating):
        return f"${_number(float(value))}$"
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return f"${value}$"
    return escaped(str(value))


def _number(value: float) -> str:
    if 9999 < abs(value) < 1e7:  # In full, these take less room than with a power of ten.
        return f"{float(f'{value:.5g}'):.0f}"
    digits, _, exponent = f"{value:.4g}".replace("inf", r"\infty").partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits
