"""A few lines of YAML can stand for more than any machine holds. These checks expand nothing."""

import re
from dataclasses import dataclass
from typing import Any

import yaml

from pipeline.config.overrides import children
from pipeline.errors import UserError


@dataclass
class YamlLimits:
    """The limits on a YAML file, as in `Limits`."""

    yaml_depth: float = 30
    yaml_entries: float = 100_000
    input_mb: float = 500

    def refusal(self, problem: str, key: str) -> UserError:
        """Return the error for a file beyond the limit `key`."""
        limit = f"limits.{key}={getattr(self, key):.10g}"
        return UserError(f"{problem} than {limit} allows. Raise that limit on the command line.")


in_force = YamlLimits()
"""Set from the command line, since the files that they guard are not yet read."""


def check_text(text: str) -> None:
    """Count entries and depth with every alias written out."""
    anchors: dict[str, tuple[int, int]] = {}
    unclosed: list[list[Any]] = []  # Anchor, entries before it, and the deepest level in it.
    entries = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        depth = len(unclosed)
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, *_ in unclosed):
                raise UserError(f"the alias *{event.anchor} is part of itself")
            size, height = anchors.get(event.anchor or "", (1, 0))
            entries = entries + size
            depth = depth + height
        elif isinstance(event, yaml.ScalarEvent):
            entries += 1
        elif isinstance(event, yaml.CollectionStartEvent):
            entries = entries + 1
            depth = depth + 1
            unclosed.append([event.anchor, entries - 1, depth])
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, depth = unclosed.pop()
            anchors[anchor] = entries - before, depth - len(unclosed)
        if unclosed:
            unclosed[-1][2] = max(unclosed[-1][2], depth)
        if depth > in_force.yaml_depth:
            raise in_force.refusal("it is nested deeper", "yaml_depth")
        if entries > in_force.yaml_entries:
            raise in_force.refusal("it has, with aliases written out, more entries", "yaml_entries")


def check_interpolations(config: dict[str, Any]) -> None:
    """Count the look-ups that resolving would take."""
    sizes: dict[tuple[str, ...], int] = {}

    def size(path: tuple[str, ...]) -> int:
        if path not in sizes:
            sizes[path] = 1  # OmegaConf itself reports a cycle.
            node: Any = config
            for step in path:
                node = children(node).get(step)
            inner = [(*path, key) for key in children(node)]
            for dots, key in re.findall(r"\$\{(\.*)([\w.]+)\}", node if type(node) is str else ""):
                inner.append((*(path[: -len(dots)] if dots else ()), *key.split(".")))
            sizes[path] += sum(map(size, inner))
        return sizes[path]

    if size(()) > in_force.yaml_entries:
        raise in_force.refusal("The config's interpolations make more entries", "yaml_entries")
