"""Lay a sweep's cells along one axis: the numeric key with the most values, or else in a row."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.figures.style import literal, spaced_evenly
from analysis.tables.key_values import in_words, varying

_MOST_LABELS = 12
_RATIO_FOR_LOG = 30


class Along(NamedTuple):
    """Where each cell stands. The series have the cells' numbers for their index."""

    key: str
    """The numeric key that varies. It is empty if there is none."""
    places: pd.Series
    settings: pd.Series
    """The other keys' values, in words."""
    labels: pd.Series

    def mark_axis(self, ax: Any) -> None:
        """Name and scale the horizontal axis."""
        ax.set_xlabel(literal(self.key))
        if not self.key:
            shown = spaced_evenly(list(range(len(self.labels))), _MOST_LABELS)
            labels = [literal(label, 22, 1) for label in self.labels.iloc[shown]]
            ax.set_xticks(shown, labels, rotation=40, ha="right", rotation_mode="anchor")
        elif is_wide(self.places):
            ax.set_xscale("log")


def along_key(summary: pd.DataFrame, axes: list[str]) -> Along:
    """Return where the cells in `summary` lie along a numeric key of a grid with these axes."""
    axes = varying(summary, axes)
    numeric = [
        key for key in axes if summary[key].dtype.kind in "if" and summary[key].notna().all()
    ]
    key = max(numeric, key=lambda key: summary[key].nunique(), default="")
    places = summary[key] if key else pd.Series(np.arange(len(summary)), summary.index)
    others = [other for other in axes if other != key] if key else []
    return Along(key, places, pd.Series(in_words(summary, others), summary.index), summary.label)


def is_wide(values: pd.Series) -> bool:
    """Return whether a logarithmic axis shows them better."""
    return bool(0 < _RATIO_FOR_LOG * values.min() < values.max())
