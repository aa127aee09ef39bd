"""Parts that are Python objects, as options of their groups for the length of one sweep."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore

import sim
from pipeline.config import builder, plugins, suggestions
from pipeline.config.grid import OBJECT
from pipeline.config.overrides import as_text
from pipeline.config.subgroups import is_rule_slot
from pipeline.errors import UserError
from sim.parts.games.base import Game
from sim.parts.graphs.function import GraphFunction
from sim.plan.model import KINDS_OF_PART
from sim.runtime.errors import suggest

_YAML_KINDS = (type(None), bool, int, float, str, list)
_FIELD_KINDS = (*_YAML_KINDS, tuple, type(Path()))
"""A field's annotation brings these back."""


def group_of(part: Any) -> str:
    """Return the config group of a part or of its class."""
    for group, kind in KINDS_OF_PART.items():
        if isinstance(part, kind) or (isinstance(part, type) and issubclass(part, kind)):
            return group
    raise UserError(f'{part!r} is neither an override, such as "seeds=4", nor a part.')


@contextmanager
def as_overrides(parts: Mapping[str, Sequence[Any]]) -> Iterator[list[str]]:
    """Make options of these parts, and yield the overrides that choose them.

    An option is named after its class, with a number if the group has several of that class.
    """
    store = ConfigStore.instance()
    texts = []
    stored: list[tuple[str, str]] = []
    try:
        for key, given in parts.items():
            is_for_some = key.startswith("rules.") or is_rule_slot(key)
            group = "rule" if is_for_some else key
            if group not in builder.GROUPS:
                hint = suggest(group, builder.GROUPS)
                raise UserError(
                    f'{group} is no kind of part. {hint} Write other keys as "key=value".'
                )
            if not given or any(group_of(part) != group for part in given):
                raise UserError(f"{group}={given!r} must be a {group}, or a list of them.")
            objects = [part() if isinstance(part, type) else part for part in given]
            names = [OBJECT + name for name in _numbered_if_repeated(list(map(_name_of, objects)))]
            if is_for_some:
                names = [f"{name}_of_{len(stored)}" for name in names]
            for name, part in zip(names, objects, strict=True):
                store.store(name, _node(part), group=group)
                stored.append((group, name))
            texts.append(f"{key}={','.join(map(as_text, names))}")
        yield texts
    finally:
        plugins.live.clear()
        for group, name in stored:
            del store.repo[group][f"{name}.yaml"]


def _numbered_if_repeated(names: list[str]) -> list[str]:
    """Return the names, of which each that occurs more than once gets _1, _2 and so on."""
    numbered = []
    for place, name in enumerate(names):
        so_far = names[: place + 1].count(name)
        numbered.append(f"{name}_{so_far}" if names.count(name) > 1 else name)
    return numbered


def _name_of(part: Any) -> str:
    name = part.function_name if isinstance(part, GraphFunction) else type(part).__name__
    return re.sub(r"\W", "", name)


def _node(part: Any) -> dict[str, Any]:
    """Return a part's node of the config.

    A value that YAML cannot hold stays an object, under a name.
    """
    is_function = isinstance(part, GraphFunction)
    source = part.function if is_function else type(part)
    name = _name_of(part)
    module = "sim" if getattr(sim, name, None) is source else getattr(source, "__module__", "")
    target = f"{module}.{name}"
    if not plugins.is_importable(source):
        target = _enlisted(target, source)
    values = part.arguments if is_function else dict(part)
    if is_function and part.weights:
        values = values | {"weights": True}
    objects = {
        key: _enlisted(f"<{key} of {name}>", value)
        for key, value in values.items()
        if not _is_plain(value, _YAML_KINDS if is_function else _FIELD_KINDS)
    }
    fields = values if is_function else builder.fields_of(part, set(objects))
    # Notes would otherwise not reach the report.
    reading = getattr(part, "reading", ()) if _keeps_notes_on_its_files(part) else ()
    if reading:
        fields = fields | {"reading": [note.replace("${", r"\${") for note in reading]}
    if isinstance(part, Game) and type(part).suggested_defaults:
        fields = fields | {"suggested": {suggestions.INHERIT: True}}
    return {"_target_": target} | fields | objects


def _keeps_notes_on_its_files(part: Any) -> bool:
    """Return whether the part is a game with our field `reading`, which a dump leaves out."""
    field = type(part).model_fields.get("reading")
    return isinstance(part, Game) and field is not None and bool(field.exclude)


def _enlisted(name: str, value: Any) -> str:
    while plugins.live.setdefault(name, value) is not value:
        name += "_"
    return name


def _is_plain(value: Any, kinds: tuple[type, ...]) -> bool:
    if type(value) is dict:
        return all(type(key) is str and _is_plain(item, kinds) for key, item in value.items())
    if type(value) in (list, tuple):
        return type(value) in kinds and all(_is_plain(item, kinds) for item in value)
    return type(value) in kinds
