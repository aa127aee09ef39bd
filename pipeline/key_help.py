"""The keys as `popsweep --help` lists them, from the table that config/keys.py has written."""

import json
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import conf

_WIDTH = 100
_INDENT = " " * 6


def shipped_keys() -> Any:
    """Return the table: the groups' `defaults`, the keys of their `options`, and the `others`."""
    return json.loads(Path(conf.__file__).with_name("keys.json").read_text("utf-8"))


def describe_keys(words: Sequence[str]) -> str:
    """Return the keys of the options that are chosen or are defaults, and all others."""
    table = shipped_keys()
    chosen = dict(word.partition("=")[::2] for word in words)
    blocks = {}
    for group, usual in table["defaults"].items():
        named = [f"{group}={name}" for name in chosen.get(group, "").split(",")]
        shipped = [setting for setting in named if setting in table["options"]]
        for setting in shipped or [f"{group}={usual}"]:
            summary, keys = table["options"][setting]
            blocks[f"{setting}: {summary}"] = keys
    lines = ["keys, with their defaults (for others, name an option: --help rule=logit):"]
    for heading, keys in (blocks | table["others"]).items():
        lines += ["", *textwrap.wrap(heading, _WIDTH, subsequent_indent="  ")]
        for name, default, description in keys:
            lines.append(f"  {name}={default}")
            lines += textwrap.wrap(_INDENT + description, _WIDTH, subsequent_indent=_INDENT)
    return "\n".join(lines)
