"""Build a model from its config, and key it by everything that determines its results."""

import hashlib
import inspect
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pipeline.config.plugins import describe_exception, is_importable, load_target, search_in
from pipeline.errors import UserError
from sim.compiler.frozen import frozen_fingerprint
from sim.compiler.sources import (
    outside_file,
    plugin_fingerprint,
    simulator_fingerprint,
)
from sim.engine.kernels import compile_kernels
from sim.errors import ModelError
from sim.graphs.file import GraphFile
from sim.graphs.function import GraphFunction, is_from_networkx
from sim.model import Model
from sim.part import Part

GROUPS = ("game", "rule", "graph", "leaders", "estimator", "clock")
_KERNELS = (
    "payoff",
    "drift",
    "work_rate",
    "probability",
    "storage",
    "next_rate",
    "update",
    "estimate",
)
_FILE_KEYS = {"graph": ("path",), "game": ("A", "B", "effort", "G")}
SIZES = ("agents", "horizon", "record_every")


class Built(NamedTuple):
    model: Model
    config: dict[str, Any]
    """Complete and in standard form. Building it again gives the same model."""
    key: str


def build(config: dict[str, Any], folders: Sequence[str]) -> Built:
    """`folders` are searched for plug-ins and for relative graph paths."""
    search_in(folders)
    # A stored config has no limits: it met them when it was first built.
    limit_mb = config.get("limits", {}).get("input_mb", sys.float_info.max)
    parts: dict[str, Any] = {}
    resolved: dict[str, Any] = {}
    identity: dict[str, Any] = {"simulator": simulator_fingerprint()}
    for group in GROUPS:
        parts[group], resolved[group] = build_part(group, config.get(group), folders, limit_mb)
        identity[group] = _identity(parts[group], resolved[group])
    parts["rules"], resolved["rules"] = {}, {}
    for name, node in (config.get("rules") or {}).items():
        try:
            rule, own = build_part("rule", node, folders, limit_mb)
        except UserError as error:
            raise UserError(f"In rules.{name}: {error}") from None
        parts["rules"][str(name)], resolved["rules"][str(name)] = rule, own
        identity[f"rules.{name}"] = _identity(rule, own)
    sizes = {key: config[key] for key in SIZES if key in config}
    with as_user_error():
        model = Model(**parts, **sizes)
    resolved |= {key: getattr(model, key) for key in SIZES}
    if isinstance(model.graph, GraphFile):
        resolved["agents"] = max(model.population, 2)
    identity |= {key: resolved[key] for key in SIZES}
    return Built(model, resolved, digest(identity))


def check(model: Model) -> None:
    """Refuse a model that makes no sense, or whose plug-ins do not compile."""
    with as_user_error():
        if is_live(model) or any(map(plugin_files, kernel_parts(model))):
            compile_kernels(model)
        model.check()


def kernel_parts(model: Model) -> list[Part]:
    return [model.game, model.rule, *model.rules.values(), model.estimator, model.clock]


def uses_plugins(model: Model) -> bool:
    return is_live(model) or any(map(plugin_files, _parts(model)))


def is_live(model: Model) -> bool:
    """Whether a part was defined in this process, so that no worker could import it."""
    return any(map(_live_definitions, _parts(model)))


def _parts(model: Model) -> list[Part]:
    return [*kernel_parts(model), model.graph, model.leaders]


def _live_definitions(part: Part) -> list[Any]:
    if isinstance(part, GraphFunction):
        return [part.function] * (not is_importable(part.function))
    return [k for k in type(part).__mro__ if issubclass(k, Part) and not is_importable(k)]


@contextmanager
def as_user_error() -> Iterator[None]:
    """Around code that may be the user's own."""
    try:
        yield
    except ModelError as error:
        raise UserError(str(error)) from None
    except Exception as error:
        raise UserError(describe_exception(error)) from None


def digest(value: Any) -> str:
    """A hash that ignores key order, and the difference between 1 and 1.0."""
    text = json.dumps(value, sort_keys=True)
    canonical = json.loads(text, parse_float=lambda s: int(f) if (f := float(s)) % 1 == 0 else f)
    return hashlib.sha256(json.dumps(canonical).encode()).hexdigest()[:24]


def plugin_files(part: Part) -> list[Path]:
    if isinstance(part, GraphFunction):
        file = None if is_from_networkx(part.function) else outside_file(part.function)
        return [file] if file else []
    return _class_files(type(part))


@lru_cache(maxsize=256)
def _class_files(kind: type) -> list[Path]:
    files = (outside_file(base) for base in kind.__mro__ if issubclass(base, Part))
    return sorted({file for file in files if file})


def build_part(
    group: str, node: Any, folders: Sequence[str], limit_mb: float = sys.float_info.max
) -> tuple[Any, dict[str, Any]]:
    if not isinstance(node, dict) or "_target_" not in node:
        raise UserError(
            f"{group}={node} names no _target_. In a YAML file, choose an option with "
            f"`defaults: [override /{group}: NAME]`."
        )
    for key in (key for key, value in node.items() if value == "???"):
        raise UserError(f"{group}.{key} is required.")
    target = load_target(f"{group}._target_", node["_target_"])
    given = {str(key): value for key, value in node.items() if key != "_target_"}
    if group == "graph" and callable(target) and not inspect.isclass(target):
        return GraphFunction(function=target, arguments=given), dict(node)
    kind: Any = Model.model_fields[group].annotation
    if not (inspect.isclass(target) and issubclass(target, kind)):
        raise UserError(f"{group}._target_={node['_target_']} is not a kind of {kind.__name__}.")
    if missing := ", ".join(sorted(getattr(target, "__abstractmethods__", []))):
        raise UserError(f"{group}._target_={node['_target_']} must define {missing}.")
    if issubclass(target, GraphFile) and "path" in given:
        given = {"limit_mb": limit_mb} | given | {"path": str(given["path"])}
    for key in _FILE_KEYS.get(group, ()):
        if isinstance(given.get(key), str):
            given[key] = _locate(given[key], folders)
    with as_user_error():
        part = target(**given)
    return _shared(part, node["_target_"])


@lru_cache(maxsize=1024)
def _shared(part: Part, target: str) -> tuple[Part, dict[str, Any]]:
    """One copy of a part and of its resolved config serves all the cells that have it."""
    return part, {"_target_": target} | fields_of(part)


def fields_of(part: Part) -> dict[str, Any]:
    return part.model_dump(mode="json", warnings=False, fallback=_as_list)


def _as_list(value: Any) -> Any:
    return np.asarray(value).tolist()


def _locate(path: str, folders: Sequence[str]) -> str:
    places = (Path(folder) / Path(path).expanduser() for folder in folders)
    return next((str(place) for place in places if place.exists()), path)


def _identity(part: Part, resolved: dict[str, Any]) -> Any:
    """Files count by their contents. For a plug-in, so does any text that names a file."""
    sources = [plugin_fingerprint(file) for file in plugin_files(part)]
    sources += map(_code_fingerprint, _live_definitions(part))
    if sources:
        kernels = [getattr(part, name) for name in _KERNELS if hasattr(part, name)]
        sources += [
            *map(frozen_fingerprint, kernels),
            repr([np.array(p).tolist() for p in part.parameters()]),
        ]
    reads_files = sources or isinstance(part, GraphFile | GraphFunction)
    return sources, _with_file_contents(resolved) if reads_files else resolved


def _code_fingerprint(definition: Any) -> str:
    """For a function or class with no file to go by: its code, and the values that this reads."""
    members = vars(definition).items() if isinstance(definition, type) else [("", definition)]
    found = []
    for name, member in members:
        inner = (getattr(member, key, None) for key in ("__func__", "fget", "func"))
        value = next(filter(None, inner), member)
        if not name.startswith(("__", "_abc", "model_")):
            found.append([name, frozen_fingerprint(value)])
    return digest(found)


def _with_file_contents(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_file_contents(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_file_contents(item) for item in value]
    # Unlike Path.is_file, this does not raise on text too long to be a path.
    if isinstance(value, str) and os.path.isfile(value):  # noqa: PTH113
        status = Path(value).stat()
        return _file_digest(value, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return value


@lru_cache(maxsize=64)
def _file_digest(path: str, *version: int) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
