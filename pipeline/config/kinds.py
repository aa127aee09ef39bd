"""The table `kinds` of a config, in which naming a kind makes it."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from pipeline.config import overrides
from pipeline.errors import UserError
from sim.parts.kind import Kind

_OF_A_KIND = re.compile(r"kinds(\.[^.]+){0,2}")
_RULE = re.compile(r"rules\.[^.]+|kinds\.[^.]+\.rule")


def blank_kind() -> dict[str, Any]:
    """The keys of a kind, with their defaults."""
    fields = Kind.model_fields.items()
    return {name: "???" if field.is_required() else field.default for name, field in fields}


def is_own_rule(key: str) -> bool:
    """Whether this key chooses from the group `rule` for some agents alone."""
    return bool(_RULE.fullmatch(key))


def shapes_a_kind(key: str) -> bool:
    """Whether it sets kinds or a key of one, and not a key of a kind's rule."""
    return bool(_OF_A_KIND.fullmatch(key))


def fill_in_kinds(
    config: dict[str, Any], keys: Mapping[str, str], rule_named: Callable[[str], dict[str, Any]]
) -> dict[str, str]:
    """Apply the overrides that shape kinds, and return the option of each kind's own rule.

    `keys` has each override's key.
    """
    given = {text: key for text, key in keys.items() if shapes_a_kind(key)}
    if not (given or config.get("kinds")):
        return {}
    config["kinds"] = _completed(config.get("kinds"))
    for text, key in given.items():
        for name in key.split(".")[1:2]:
            config["kinds"].setdefault(name, blank_kind())
        overrides.apply(config, text)
        config["kinds"] = _completed(config.get("kinds"))
    chosen = {}
    for name, kind in config["kinds"].items():
        option = kind["rule"]
        if isinstance(option, str):
            kind["rule"] = rule_named(option)
        if option is not None:
            chosen[f"kinds.{name}.rule"] = option if isinstance(option, str) else ""
    return chosen


def _completed(kinds: Any) -> dict[str, dict[str, Any]]:
    """Each kind with all its keys. One that is null is left out."""
    kinds = {} if kinds is None else kinds
    if not isinstance(kinds, dict) or not all(isinstance(k, dict | None) for k in kinds.values()):
        raise UserError("kinds needs keys for each kind named, as in kinds.slow.fraction=0.2.")
    for name in kinds:
        if not re.fullmatch(r"[\w-]+", str(name)):
            raise UserError(f"kinds has {name!r}. In a sweep, a kind's name must be one word.")
    return {str(name): blank_kind() | kind for name, kind in kinds.items() if kind is not None}
