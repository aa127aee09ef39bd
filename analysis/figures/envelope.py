"""Thin a long series so that an oscillation keeps its envelope."""

import math

import numpy as np


def extremes(values: np.ndarray, points: int) -> tuple[np.ndarray, int]:
    """Return the places of each stretch's least and greatest value along the last axis, in order.

    There are at most `points` of them. Also return the length of a stretch, 1 if all are kept.
    """
    count = values.shape[-1]
    if count <= points:
        return np.broadcast_to(np.arange(count), values.shape), 1
    length = math.ceil(count / (points // 2))
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, -count % length)], mode="edge")
    stretches = padded.reshape(*values.shape[:-1], -1, length)
    ends = np.sort([stretches.argmin(axis=-1), stretches.argmax(axis=-1)], axis=0)
    places = np.moveaxis(ends + length * np.arange(stretches.shape[-2]), 0, -1)
    return places.reshape(*values.shape[:-1], -1), length


def band_of(values: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the middle 90% of the seeds' rows, at no more than `points` samples.

    Return the samples' places, the band's low and high there, and the length of a stretch. Both
    edges are those of one and the same sample, so the band is never wider than the seeds are apart.
    """
    ranks = np.around(np.array([0.05, 0.5, 0.95]) * (len(values) - 1)).astype(int)
    low, middle, high = np.sort(values, axis=0)[ranks]
    places, length = extremes(middle, points)
    places = np.minimum(places, len(middle) - 1)
    return places, np.array([low[places], high[places]]), length
