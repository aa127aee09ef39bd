"""The ranking and an author's tables as LaTeX, in which a user's text stays text."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.labels import SYMBOLS, relabelled, setting_symbols
from analysis.tables.metrics import column_interval

MOST_ROWS = 200
_ESCAPES = {letter: f"\\{letter}" for letter in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, LaTeX would take these for options of the line break before it.
    "[": "{[}",
    "*": "{*}",
}
_ESCAPES |= {letter: f"$\\{name}$" for name, letter in SYMBOLS.items()}
# pdfLaTeX stops at these signs, which are common in a caption.
_SIGNS = {"≤": "le", "≥": "ge", "≈": "approx", "≠": "ne", "∞": "infty", "∑": "sum", "∫": "int"}
_ESCAPES |= {sign: f"$\\{name}$" for sign, name in _SIGNS.items()}
_ESCAPES |= {"\N{MINUS SIGN}": "$-$"}
_ESCAPES |= {sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")}


def summary_as_latex(summary: pd.DataFrame, metrics: Sequence[str]) -> str:
    """Return a booktabs table of the best cells, with means and 95% intervals."""
    ranked = summary.sort_values("rank", kind="stable").head(MOST_ROWS)
    headings = [escaped(name.replace("_", " ")) for name in ("cell", *metrics, "settled")]
    rows = [
        [
            escaped(row["label"]),
            *(_with_interval(*column_interval(row, name)) for name in metrics),
            f"{row['settled']}/{row['runs']}",
        ]
        for row in ranked.to_dict("records")
    ]
    which = f" The best {MOST_ROWS} of {len(summary)} cells." if len(summary) > MOST_ROWS else ""
    lines = [
        rf"% Needs \usepackage{{booktabs}}. Means over the seeds, with 95% intervals.{which}",
        *_tabular("l" + "r" * (len(metrics) + 1), headings, rows),
    ]
    return "\n".join(lines) + "\n"


def table_as_latex(table: pd.DataFrame, name: str, caption: str) -> str:
    """Return an author's table as a booktabs float, with its caption as text."""
    alignment = "".join("r" if table[column].dtype.kind in "iuf" else "l" for column in table)
    headings = [escaped(column.replace("_", " ")) for column in table]
    rows = [list(map(_entry, row)) for row in table.itertuples(index=False)]
    lines = [r"% Needs \usepackage{booktabs}.", r"\begin{table}", r"\centering"]
    if caption:
        lines += [rf"\caption{{{_as_text(caption)}}}", rf"\label{{tab:{name}}}"]
    lines += [*_tabular(alignment, headings, rows), r"\end{table}"]
    return "\n".join(lines) + "\n"


def _tabular(alignment: str, headings: list[str], rows: list[list[str]]) -> list[str]:
    head, *body = (" & ".join(cells) + r" \\" for cells in [headings, *rows])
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


def escaped(text: str) -> str:
    """Return the text with the user's labels, as LaTeX that prints it and does nothing else."""
    return setting_symbols(relabelled(text), _as_text, "${}$".format)


def _as_text(text: str) -> str:
    return "".join(_ESCAPES.get(one, one) if one.isprintable() else " " for one in text)


def _with_interval(mean: float, low: float, high: float) -> str:
    if math.isnan(mean):
        return "--"
    if math.isnan(low):
        return f"${_number(mean)}$"
    return f"${_number(mean)}$ (${_number(low)}$ to ${_number(high)}$)"


def _number(value: float) -> str:
    digits, _, exponent = f"{value:.4g}".replace("inf", r"\infty").partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits
