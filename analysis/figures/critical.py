"""The critical rate against the network's lag."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.figures.style import COLOURS, MARKERS, PAGE, Drawing, literal, panels, shared_legend
from analysis.tables.critical_fit import PREDICTORS, fittable


def critical_rates(rates: pd.DataFrame, fits: pd.DataFrame | None) -> Iterator[Drawing]:
    """Draw the critical rates against the networks' lags, with the fitted lines."""
    table = fittable(rates)
    if len(table) < 2:
        return
    figure, (axes,) = panels(1, 2, PAGE, 3.1, sharey=True)
    for ax, (predictor, label) in zip(axes, PREDICTORS.items(), strict=True):
        for index, (family, rows) in enumerate(table.groupby("family")):
            look = {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}
            ax.plot(rows[predictor], rows.critical_rate, ls="", label=literal(family), **look)
        ax.set(xscale="log", yscale="log", xlabel=f"{label} (ticks)")
        if fits is None:
            continue
        for fit in fits[
            (fits.predictor == predictor) & (fits.left_out == "each in turn")
        ].itertuples():
            ends = np.array([table[predictor].min(), table[predictor].max()])
            ax.plot(ends, fit.coefficient * ends**fit.exponent, color="0.3", zorder=1)
            law = rf"$\lambda_c = {fit.coefficient:.3g}\,x^{{{fit.exponent:.2f}}}$"
            ax.text(0.97, 0.95, law, transform=ax.transAxes, ha="right", va="top")
    axes[0].set_ylabel(r"critical rate $\lambda_c$")
    shared_legend(figure, axes[0], columns=4)
    caption = (
        f"The largest constant rate that settles, for the {len(table)} of {len(rates)} set-ups "
        "in which it lies between two of the rates tried."
    )
    yield Drawing("critical_rate", figure, caption)
