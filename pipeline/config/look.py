"""The keys `labels` and `column_width`, which a sweep stores and `popsweep figures` also takes."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from pipeline.errors import UserError

_ESCAPES = {
    "\a": r"\a", "\b": r"\b", "\t": r"\t", "\n": r"\n", "\v": r"\v", "\f": r"\f", "\r": r"\r",
    "\x1b": r"\e", "\x85": r"\N", "\u2028": r"\L", "\u2029": r"\P",
}  # fmt: skip
"""What YAML makes of the start of \\alpha, \\beta, \\tau and others."""
_ESCAPED = re.compile(r"[\a\b\t\v\f\r\x1b\x85\u2028\u2029]|\$[^$\s]*\n(?=[^$\s]*\$)")
"""A label may have two lines, but not within a symbol, as in "$\\nu$"."""


def _as_table(given: Any) -> Any:
    """Return a file's or a config's labels by their dotted keys, such as `clock.gamma`."""
    if isinstance(given, str):
        from omegaconf import OmegaConf

        from pipeline.config.yaml_source import read_yaml

        given = OmegaConf.to_container(read_yaml(Path(given).expanduser())[1])
        given = given.get("labels", given)
    if not isinstance(given, dict):
        return given
    labels = {
        key: str(label) if type(label) in (int, float) else label for key, label in flattened(given)
    }
    for key, label in labels.items():
        _require_text(key, label)
    return labels


def _require_text(key: str, label: Any) -> None:
    """Refuse what YAML has made of a label, if the user cannot have meant it."""
    if not isinstance(label, str):
        raise UserError(
            f"labels.{key} must be a text, and YAML has read it as {json.dumps(label)[:40]}. Put "
            "it in single quotes."
        )
    escape = _ESCAPED.search(label)
    if escape:
        written = _ESCAPES[escape[0][-1]]
        raise UserError(
            f"labels.{key} has a control character, which YAML makes of {written} between double "
            "quotes. Put the label in single quotes, which keep a backslash as it is."
        )


def flattened(node: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the values in nested dicts, each with its dotted key."""
    for key, value in node.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


Labels = Annotated[dict[str, Annotated[str, Field(max_length=200)]], BeforeValidator(_as_table)]
ColumnWidth = Annotated[float, Field(ge=2, le=12)] | None
