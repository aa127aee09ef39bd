"""Parts that are Python objects, as options of their groups for the length of one sweep."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from hydra.core.config_store import ConfigStore

import sim
from pipeline.config import builder, plugins
from pipeline.config.restate import as_text
from pipeline.errors import UserError
from sim.errors import suggest
from sim.graphs.function import GraphFunction
from sim.model import Model


def group_of(part: Any) -> str:
    for group in builder.GROUPS:
        kind: Any = Model.model_fields[group].annotation
        if isinstance(part, kind) or (isinstance(part, type) and issubclass(part, kind)):
            return group
    raise UserError(f'{part!r} is neither an override, such as "seeds=4", nor a part.')


@contextmanager
def as_overrides(parts: Mapping[str, Sequence[Any]]) -> Iterator[list[str]]:
    """An option is named after its class, with a number if the group has several of that class."""
    store, texts, stored = ConfigStore.instance(), [], []
    try:
        for group, given in parts.items():
            if group not in builder.GROUPS:
                hint = suggest(group, builder.GROUPS)
                raise UserError(
                    f'{group} is no kind of part. {hint} Write other keys as "key=value".'
                )
            if not given or any(group_of(part) != group for part in given):
                raise UserError(f"{group}={given!r} must be a {group}, or a list of them.")
            nodes = [_node(part() if isinstance(part, type) else part) for part in given]
            kinds = [node["_target_"].rpartition(".")[2] for node in nodes]
            names = [
                kind + f"_{kinds[: place + 1].count(kind)}" * (kinds.count(kind) > 1)
                for place, kind in enumerate(kinds)
            ]
            for name, node in zip(names, nodes, strict=True):
                store.store(name, node, group=group)
                stored.append((group, name))
            texts.append(f"{group}={','.join(map(as_text, names))}")
        yield texts
    finally:
        plugins.live.clear()
        for group, name in stored:
            del store.repo[group][f"{name}.yaml"]


def _node(part: Any) -> dict[str, Any]:
    is_function = isinstance(part, GraphFunction)
    source = part.function if is_function else type(part)
    name = source.__name__
    target = f"sim.{name}" if getattr(sim, name, None) is source else f"{source.__module__}.{name}"
    if not plugins.is_importable(source):
        while plugins.live.setdefault(target, source) is not source:
            target += "_"
    return {"_target_": target} | (part.arguments if is_function else builder.fields_of(part))
