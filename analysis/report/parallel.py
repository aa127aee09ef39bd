"""A sampled sweep's cells as lines across parallel axes."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.figures.style import spans_decades
from analysis.labels import labelled
from analysis.tables.key_values import levels_of, ordered_levels

MOST_LINES = 5000


def pack_lines(
    summary: pd.DataFrame, listed: pd.DataFrame, keys: list[str], logarithmic: dict[str, bool]
) -> dict[str, Any]:
    """Return the data of the plot of parallel coordinates.

    The first cells are a fair sample, and are drawn. The brush also filters those listed.
    """
    table = pd.concat([summary.head(MOST_LINES), listed]).drop_duplicates("cell")
    metric = table.ranked_by.iloc[0]
    values = table[f"{metric}_mean"]
    axes = [
        _numeric(key, table[key], logarithmic[key]) if key in logarithmic else _named(key, table)
        for key in keys
    ]
    axes += [_numeric("share settled", table.settled / table.runs, False)]
    axes += [_numeric(metric.replace("_", " "), values, spans_decades(values))]
    return {"axes": axes, "cells": table.cell.tolist(), "drawn": min(len(summary), MOST_LINES)}


def _numeric(name: str, column: pd.Series, is_log: bool) -> dict[str, Any]:
    """Return the axis of a numeric key, with heights from 0 to 1."""
    scaled = (np.log(column) if is_log else column).replace([np.inf, -np.inf], np.nan)
    low = scaled.min()
    span = scaled.max() - scaled.min()
    marks = low + span * np.linspace(0, 1, 5 if span > 0 else 1)
    texts = [f"{mark:.3g}" for mark in (np.exp(marks) if is_log else marks)]
    heights = ((scaled - low) / (span or 1)).round(4).tolist()
    return {
        "name": labelled(name),
        "marks": texts,
        "heights": [height if height == height else None for height in heights],
        "scale": {"low": np.nan_to_num(low), "span": np.nan_to_num(span), "log": is_log},
    }


def _named(name: str, table: pd.DataFrame) -> dict[str, Any]:
    values = ordered_levels(table, name)
    places = pd.Index(values).get_indexer(levels_of(table, name))
    heights = (places / max(len(values) - 1, 1)).round(4).tolist()
    return {
        "name": labelled(name),
        "marks": list(map(labelled, values)),
        "heights": heights,
    }
