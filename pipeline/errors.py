"""Messages for mistakes in what the user asked for."""

import difflib
from collections.abc import Iterable
from typing import Any


class UserError(ValueError):
    """Shown as one message, with no traceback."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The nearest of the known words, if one is near, and then all of them."""
    options = sorted(known)
    near = difflib.get_close_matches(word, options, n=1)
    allowed = f"Allowed: {', '.join(options)}." if options else "None is allowed here."
    return f"Did you mean {near[0]}? {allowed}" if near else allowed


def describe_invalid(error: Any, schema: Any, given: dict[str, Any], prefix: str = "") -> str:
    """Pydantic's first complaint, as a line that names the key, the value and what is allowed."""
    problems = error.errors()
    # For a number-or-list field, report on the form that was meant.
    problem = next((p for p in problems if not p["type"].endswith("_type")), problems[0])
    reason = problem["msg"].removeprefix("Value error, ").removeprefix("Input ").rstrip(".")
    if not problem["loc"]:
        return f"{reason}."
    name, *inner = problem["loc"]
    field = schema.model_fields.get(name)
    if field and inner and hasattr(field.annotation, "model_fields"):
        try:
            field.annotation(**given[name])
        except ValueError as nested:
            return describe_invalid(nested, field.annotation, given[name], f"{prefix}{name}.")
    if problem["type"] == "missing":
        return f"{prefix}{name} is required."
    setting = f"{prefix}{name}={given[name]}"
    if field is None:
        return f"{setting}: no such key. {suggest(name, schema.model_fields)}"
    symbols = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
    bounds = [
        f"{symbol} {getattr(limit, kind)}"
        for limit in field.metadata
        for kind, symbol in symbols.items()
        if hasattr(limit, kind)
    ]
    allowed = f" (allowed: {' and '.join(bounds)})" if bounds else ""
    return f"{setting}: {reason}{allowed}."
