"""What matters: the shares of a grid's variance, and Sobol's indices."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.figures.style import COLOURS, PAGE, Drawing, facets, literal, panels, shared_legend
from analysis.tables.effects import REST, SEED

MOST_PARTS = 8
MOST_PANELS = 6
_GREYS = {REST: "0.6", SEED: "0.85"}
_USUAL = "settled", "cost", "peak", "tail_amplitude"


def effects(table: pd.DataFrame) -> Iterator[Drawing]:
    """Draw what each metric's variance is due to."""
    if table.empty:
        return
    shares = table.pivot_table("share", "metric", "key", sort=False).head(24)
    named = shares.drop(columns=[REST, SEED]).max().nlargest(MOST_PARTS)
    keys = [key for key in shares if key in named and named[key] > 0.005]
    shares[REST] = 1 - shares[[*keys, SEED]].sum(axis=1)
    figure, ((ax,),) = panels(1, 1, PAGE, 1.2 + 0.17 * len(shares))
    places = np.arange(len(shares))
    left = np.zeros(len(shares))
    for key, colour in (dict(zip(keys, COLOURS[:7] + COLOURS[8:], strict=False)) | _GREYS).items():
        label = "\u200b" + literal(key, 44, 1)
        ax.barh(places, shares[key], left=left, color=colour, linewidth=0, label=label)
        left += shares[key].to_numpy()
    ax.set_yticks(places, [literal(name.replace("_", " "), 28, 1) for name in shares.index])
    ax.set(xlim=(0, 1), ylim=(len(shares) - 0.5, -0.5), xlabel="share of the variance")
    shared_legend(figure, ax, columns=5 if max(map(len, keys), default=0) < 18 else 3)
    key = "a:b is what two axes do together, beyond what each does alone."
    yield Drawing("effects", figure, "What each metric's variance is due to.", key)


def sensitivity(table: pd.DataFrame, objective: str) -> Iterator[Drawing]:
    """Draw Sobol's indices."""
    table = table.dropna(subset="total").assign(where=lambda own: own.get("where", ""))
    groups = [
        (metric, where, rows)
        for metric in dict.fromkeys([objective, *_USUAL])
        for where, rows in table[table.metric == metric].groupby("where", sort=False)
    ][:MOST_PANELS]
    if not groups:
        return
    height = 0.5 + 0.24 * len(groups[0][2])
    figure, axes = facets(len(groups), height, sharex=True, sharey=True)
    for ax, (metric, where, rows) in zip(axes, groups, strict=True):
        for shift, kind, label in (-0.18, "first", "alone"), (0.18, "total", "in all"):
            places = np.arange(len(rows)) + shift
            ax.barh(places, rows[kind], 0.36, color=COLOURS[shift > 0], linewidth=0, label=label)
            ax.hlines(places, rows[f"{kind}_low"], rows[f"{kind}_high"], color="0.15")
        ax.set_yticks(range(len(rows)), [literal(key, 28, 1) for key in rows.key])
        ax.set_title(literal(", ".join(filter(None, [metric.replace("_", " "), where])), 36))
        ax.set_ylim(len(rows) - 0.5, -0.5)
    figure.supxlabel("share of the variance", fontsize=8)
    shared_legend(figure, *axes)
    key = "First-order and total indices, with 95% intervals."
    yield Drawing("sensitivity", figure, "Sobol's indices.", key)
