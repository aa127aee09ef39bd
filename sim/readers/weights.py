"""Turn the weights that a reader found into numbers, or say how to ask for them."""

from typing import Any

import numpy as np

from sim.errors import ModelError
from sim.readers.formats.base import EXTRAS_IGNORED, WEIGHTS_IGNORED, Parsed
from sim.readers.numerals import doubtful, marks_shown, readings


def with_weights(
    parsed: Parsed, wanted: bool | int | str, how: str = "graph.weights=true"
) -> Parsed:
    is_about_weights = [note.endswith((EXTRAS_IGNORED, WEIGHTS_IGNORED)) for note in parsed.notes]
    if wanted is False:
        pairs = zip(parsed.notes, is_about_weights, strict=True)
        notes = [f"{note} ({how} uses weights)" if is_about else note for note, is_about in pairs]
        return parsed._replace(weights=None, notes=notes)
    notes = [
        note.replace("weights and other", "any other")
        for note in parsed.notes
        if note != WEIGHTS_IGNORED
    ]
    if parsed.weights is None and wanted is not True:
        raise ModelError(f"graph.weights={wanted}, and no edge has a value of that name")
    if parsed.weights is None:
        notes.append("no weights were found, so each edge counts 1 (graph.weights=NAME picks them)")
        return parsed._replace(weights=np.ones(len(parsed.speakers)), notes=notes)
    weights = _as_numbers(parsed.weights)
    notes.append(f"weights run from {weights.min(initial=np.inf):g} to {weights.max(initial=0):g}")
    return parsed._replace(weights=weights, notes=notes)


def _as_numbers(weights: Any) -> np.ndarray:
    if isinstance(weights, np.ndarray) and weights.dtype != object:
        return weights.astype(float)
    texts = set(weights)
    marks = marks_shown(texts) if any("," in text for text in texts) else {"point"}
    if len(marks) > 1 or (not marks and doubtful(texts)):
        example = min(text for text in texts if "," in text)
        raise ModelError(f"the comma in the weight {example[:30]} may mark decimals or thousands")
    mark: Any = next(iter(marks), "point")
    values = {text: readings(text).get(mark) for text in texts}
    for text in sorted(text for text, value in values.items() if value is None)[:1]:
        raise ModelError(f"the weight {text[:30]!r} is no number")
    return np.array(list(map(values.__getitem__, weights)), float)
