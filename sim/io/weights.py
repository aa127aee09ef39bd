"""Turn the weights that a reader found into numbers, or say how to ask for them."""

import re
from collections import Counter
from typing import Any

import numpy as np

from sim.io.formats.base import WEIGHTS_IGNORED, Parsed
from sim.io.numerals import as_numbers
from sim.runtime.errors import ModelError


def with_weights(
    parsed: Parsed, wanted: bool | int | str, how: str = "graph.weights=true"
) -> Parsed:
    """Return the graph with its weights as numbers, or without any. `how` asks for them."""
    notes = [note for note in parsed.notes if note != WEIGHTS_IGNORED]
    if wanted is False:
        unused = [*parsed.unused, *{WEIGHTS_IGNORED}.intersection(parsed.notes)]
        notes += [f"{note} ({how} uses weights)" for note in unused]
        count = _negatives(parsed.weights)
        if count:
            notes.append(f"negative ties, which count as links like any other: {count}")
        return parsed._replace(weights=None, notes=notes)
    notes += parsed.unused
    if parsed.weights is None and wanted is not True:
        raise ModelError(f"graph.weights={wanted}, and no edge has a value of that name")
    if parsed.weights is None:
        notes.append("no weights were found, so each edge counts 1 (graph.weights=NAME picks them)")
        return parsed._replace(weights=np.ones(len(parsed.speakers)), notes=notes)
    weights = _as_numbers(parsed.weights)
    notes.append(f"weights run from {weights.min(initial=np.inf):g} to {weights.max(initial=0):g}")
    return parsed._replace(weights=weights, notes=notes)


def _negatives(weights: Any) -> int:
    if isinstance(weights, np.ndarray) and weights.dtype != object:
        return int((weights < 0).sum())
    return sum(n for text, n in Counter(weights).items() if re.match(r"[-−][0.,]*[1-9]", text))


def _as_numbers(weights: Any) -> np.ndarray:
    if isinstance(weights, np.ndarray) and weights.dtype != object:
        return weights.astype(float)
    values = as_numbers(set(weights), "weight")
    words = sorted(text for text, value in values.items() if np.isnan(value))
    if words:
        raise ModelError(f"the weight {words[0][:30]!r} is no number")
    return np.array(list(map(values.__getitem__, weights)), float)
