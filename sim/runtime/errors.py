"""Errors that the user can act on, and the wording that their messages share."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any


class ModelError(ValueError):
    """The model cannot be run as given. The message says why.

    Examples
    --------
    >>> try:
    ...     popsweep.Ring(degree=3)
    ... except popsweep.ModelError as error:
    ...     print(str(error).startswith("graph.degree=3"))
    True
    """


class NoAnswer(ModelError):
    """The model is sound, but turns out on solving to have no such law or limit."""


class PartError(ModelError):
    """Compiled code raises it with a kind of part and a problem. Python adds the part's name."""

    def __str__(self) -> str:
        return "The {}: {}.".format(*self.args)


_LONGEST_LIST = 280


def printable(text: str) -> str:
    """Return the text without control characters, by which a name could steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 rule" or "2 rules"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    """Join words as in "a, b and c"."""
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def abridged(items: Sequence[object], most: int) -> str:
    """Join the first items with commas, and end in dots if there are more than `most`."""
    text = ", ".join(map(str, items[:most]))
    return f"{text}, ..." if len(items) > most else text


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the nearest of the known words, if one is near, and then as many as can be read."""
    options = sorted(known)
    near = difflib.get_close_matches(word, options, n=1)
    allowed = f"Allowed: {', '.join(options)}." if options else "None is allowed here."
    if len(allowed) > _LONGEST_LIST:
        nearest = difflib.get_close_matches(word, options, n=8, cutoff=0)
        allowed = f"Of the {len(options)} allowed, the nearest are {', '.join(nearest)}."
    return f"Did you mean {near[0]}? {allowed}" if near else allowed


def describe_invalid(error: Any, schema: Any, given: dict[str, Any], prefix: str) -> str:
    """Return Pydantic's first complaint in one line.

    It names the key, the value and what is allowed.
    """
    problems = error.errors()
    # For a number-or-list field, report on the form that was meant.
    problem = next((p for p in problems if not p["type"].endswith("_type")), problems[0])
    reason = problem["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
    if not problem["loc"]:
        return f"{reason}."
    name = problem["loc"][0]
    fields = {one.alias or key: one for key, one in schema.model_fields.items()}
    field = fields.get(name)
    nested = problem.get("ctx", {}).get("error")
    if isinstance(nested, ModelError):
        return str(nested)
    if name not in given:
        return f"{prefix}{name} is required."
    if problem["type"] == "tuple_type":
        reason = "should be a list"
    if problem["type"] == "missing":
        reason = "has too few entries"
    setting = f"{prefix}{name}={_abridged(given[name])}"
    if field is None:
        return f"{setting}: no such key. {suggest(name, fields)}"
    if problem["type"].endswith("_parsing") and problems[-1]["type"] == "literal_error":
        reason += f", or be {problems[-1]['ctx']['expected']}"
    if problem["type"] == "model_type":
        reason = f"should be a part, such as those in the docs' table for `{name}`"
    symbols = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
    bounds = [
        f"{symbol} {getattr(limit, kind)}"
        for limit in field.metadata
        for kind, symbol in symbols.items()
        if hasattr(limit, kind)
    ]
    allowed = f" (allowed: {' and '.join(bounds)})" if bounds else ""
    return f"{setting}: {reason}{allowed}."


def _abridged(value: Any) -> str:
    text = " ".join(str(value).split())
    return text if len(text) <= 120 else f"{text[:116]} ..."
