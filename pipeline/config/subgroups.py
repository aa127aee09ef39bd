"""The tables `rules` and `kinds` of a config, which give some of the agents ways of their own.

Both work alike. Naming an entry makes it, and null takes it out. Each entry has one *rule slot*,
`rules.NAME` or `kinds.NAME.rule`, which chooses from the group `rule` as the key `rule` does.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from pipeline.config import overrides
from pipeline.errors import UserError
from sim.parts.kind import Kind
from sim.parts.rules.base import Rule
from sim.plan.model import Model


def blank_kind() -> dict[str, Any]:
    """Return the keys of a kind, with their defaults."""
    fields = Kind.model_fields.items()
    return {name: "???" if field.is_required() else field.default for name, field in fields}


class _Table(NamedTuple):
    """One of the two tables."""

    blank: Callable[[], dict[str, Any]] | None
    """It returns an entry's keys, of which `rule` is the slot. Without it, an entry is a slot."""
    complaint: str
    """The message for a value that is no such table."""


_TABLES = {
    "rules": _Table(None, "rules needs a rule for each population named, as in rules.2=logit."),
    "kinds": _Table(
        blank_kind, "kinds needs keys for each kind named, as in kinds.slow.fraction=0.2."
    ),
}
TABLES = tuple(_TABLES)


def is_rule_slot(key: str) -> bool:
    """Return whether this key chooses from the group `rule` for some agents alone."""
    table, *inner = key.split(".")
    if table not in _TABLES or not inner:
        return False
    return inner[1:] == (["rule"] if _TABLES[table].blank else [])


def shapes_a_table(key: str) -> bool:
    """Return whether this key sets a table, an entry or a slot, and not a key of a slot's rule."""
    table, *inner = key.split(".")
    return table in _TABLES and len(inner) <= (2 if _TABLES[table].blank else 1)


def rule_slots(config: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Yield each slot that has a rule: its key, the dict that holds it, and its name there."""
    for table, layout in _TABLES.items():
        entries = config.get(table) or {}
        for name, entry in entries.items():
            if not layout.blank:
                yield f"{table}.{name}", entries, name
            elif entry.get("rule") is not None:
                yield f"{table}.{name}.rule", entry, "rule"


def rule_in(model: Model, slot: str) -> Rule | None:
    """Return the rule that a model has in the slot with this key."""
    table, _, name = slot.partition(".")
    if _TABLES[table].blank:
        return getattr(model, table)[name.removesuffix(".rule")].rule
    return getattr(model, table)[name]


def fill_in(
    config: dict[str, Any], keys: Mapping[str, str], rule_named: Callable[[str], dict[str, Any]]
) -> dict[str, str]:
    """Apply the overrides that shape the tables, and put the rule's keys in each slot.

    `keys` has each override's key. Return the option that each slot chose, which is empty for a
    rule that is written out.
    """
    for table in _TABLES:
        _complete(config, table)
    for text, key in keys.items():
        if shapes_a_table(key):
            _apply(config, text, key)
    chosen = {}
    for slot, holder, name in rule_slots(config):
        option = holder[name]
        if isinstance(option, str):
            holder[name] = rule_named(option)
        chosen[slot] = option if isinstance(option, str) else ""
    return chosen


def _apply(config: dict[str, Any], text: str, key: str) -> None:
    table, *inner = key.split(".")
    blank = _TABLES[table].blank
    if inner and blank:
        config[table].setdefault(inner[0], blank())
    elif inner:
        config[table][inner[0]] = None  # A rule is replaced whole, and not merged with the last.
    overrides.apply(config, text)
    _complete(config, table)


def _complete(config: dict[str, Any], table: str) -> None:
    """Give each entry of a table all its keys, and take out those that are null."""
    blank, complaint = _TABLES[table]
    given = {} if config.get(table) is None else config[table]
    if not isinstance(given, dict):
        raise UserError(complaint)
    entries = {str(name): entry for name, entry in given.items() if entry is not None}
    config[table] = entries
    if not blank:
        return
    for name, entry in entries.items():
        if not isinstance(entry, dict):
            raise UserError(complaint)
        if not re.fullmatch(r"[\w-]+", name):
            raise UserError(f"{table} has {name!r}. In a sweep, a kind's name must be one word.")
        entries[name] = blank() | entry
