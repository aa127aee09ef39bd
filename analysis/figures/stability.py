"""The stability limit: the loop that sets it, and how it compares with the agents' rate."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from analysis.figures.style import (
    COLOURS,
    COLUMN,
    MARKERS,
    PAGE,
    Drawing,
    literal,
    panels,
    shared_legend,
    spaced_evenly,
)
from analysis.store.dataset import configs
from analysis.tables.critical_fit import without_rate

MOST_LOOPS = 9


def loop_response(sweep: xr.Dataset) -> Iterator[Drawing]:
    """Yield the gain and the phase of each network's loop, against the frequency."""
    families: dict[str, int] = {}
    for index, config in enumerate(configs(sweep)):
        if sweep.loop_gain.values[index].max() > 0:
            families.setdefault(json.dumps(config | {"clock": None}), index)
    if not families:
        return
    figure, ((gain, phase),) = panels(1, 2, PAGE, 3.1, sharex=True)
    for number, index in enumerate(spaced_evenly(list(families.values()), MOST_LOOPS)):
        cell = sweep.isel(cell=index)
        look = {"color": COLOURS[number], "linestyle": ["-", "--", "-."][number % 3]}
        label = "\u200b" + literal(without_rate(cell.label.item()), 40, 1)
        gain.plot(cell.frequency, cell.loop_gain, label=label, **look)
        phase.plot(cell.frequency, cell.loop_phase, **look)
        crossings = np.flatnonzero(np.diff(np.sign(cell.loop_phase.values + 180)))
        if len(crossings):
            first = crossings[0]
            gain.plot(cell.frequency[first], cell.loop_gain[first], "o", color=COLOURS[number])
    phase.axhline(-180, color="0.4", linewidth=0.6)
    gain.set(xscale="log", yscale="log", ylabel="loop gain at rate 1")
    phase.set(ylabel="phase (degrees)", ylim=(-275, -80), yticks=[-270, -225, -180, -135, -90])
    figure.supxlabel("frequency (radians a tick); dots mark a phase of −180°", fontsize=8)
    shared_legend(figure, gain, columns=3)
    key = "One over the gain at a dot is the first guess at the stability limit."
    yield Drawing("loop_response", figure, "The linearised loop on the first seed's network.", key)


def theory_against_agents(rates: pd.DataFrame) -> Iterator[Drawing]:
    """Draw the stability limits of the theory against the agents' critical rates."""
    if "stability_limit" not in rates:
        return
    table = rates[
        rates.unsettled_rate.notna() & rates.stability_limit.between(0, np.inf, "neither")
    ]
    if table.empty:
        return
    figure, ((ax,),) = panels(1, 1, COLUMN, 3.7)
    for index, (family, rows) in enumerate(table.groupby("family")):
        look = {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}
        ax.plot(rows.stability_limit, rows.critical_rate, ls="", label=literal(family), **look)
    ends = [table.stability_limit.min(), table.critical_rate.max()]
    ax.plot(ends, ends, color="0.3", zorder=1, label="equal")
    ax.set(xscale="log", yscale="log", xlabel="stability limit of the mean field")
    ax.set_ylabel("largest rate at which agents settle")
    shared_legend(figure, ax, columns=2)
    caption = (
        "The agents' critical rate against the stability limit. It can lie above, since runs with "
        "a small oscillation count as settled."
    )
    yield Drawing("stability_limit", figure, caption)
