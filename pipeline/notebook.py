"""A sweep from Python."""

import json
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis import open_sweep
from pipeline.commands import outcome
from pipeline.commands.sweep import check, finish, simulate
from pipeline.config import live_parts, overrides
from pipeline.config.from_recipe import require_no_search
from pipeline.config.request import Request
from pipeline.config.subgroups import is_rule_slot
from pipeline.errors import UserError
from pipeline.jobs.producer import Producer
from sim.parts.graphs.given import as_graph
from sim.parts.travel import MatchedTimes
from sim.plan.model import SIZES, Model
from sim.plan.start import with_names_as_text
from sim.runtime.errors import ModelError
from sim.runtime.fingerprint.call import one_call

if TYPE_CHECKING:
    import xarray

_MOST_BYTES_LOADED = 1e9


@one_call()
def sweep(
    given: Sequence[Any], parts: Mapping[str, Any], folders: Sequence[Path], analysis: Sequence[Any]
) -> "xarray.Dataset":
    """Run a sweep from Python, and return its results."""
    try:
        folder = _carry_out(given, parts, folders, analysis)
    except UserError as error:
        raise ModelError(str(error)) from None
    # The next sweep of this name replaces the store, from under whatever is still to be read.
    results = open_sweep(folder)
    return results.load() if results.nbytes <= _MOST_BYTES_LOADED else results


def _carry_out(
    given: Sequence[Any], parts: Mapping[str, Any], folders: Sequence[Path], analysis: Sequence[Any]
) -> Path:
    texts = [one for one in given if isinstance(one, str)]
    models = [one for one in given if isinstance(one, Model)]
    parts = _with_kinds_by_key(parts)
    groups = _groups_of([one for one in given if not isinstance(one, str | Model)], parts)
    for text in texts:
        key = overrides.key_of(text)
        if key in groups:
            raise UserError(f"{text}: the {key} is also given as an object. Give one of the two.")
        if key == "experiment" and overrides.is_sweep(text):
            raise UserError(f"{text}: a call returns one sweep, so make one for each experiment.")
    if len(models) > 1:
        raise UserError("A sweep takes one model. Vary it with keywords, or with overrides.")
    sizes = {key: value for key, value in parts.items() if _is_value(key)}
    for model in models:
        chosen_apart = {*groups, *sizes, *map(overrides.key_of, texts)}
        for key, value in _settings_of(model).items():
            if key in chosen_apart or (key.startswith("rules.") and "rule" in chosen_apart):
                continue
            if _is_value(key):
                sizes[key] = value
            else:
                groups[key] = [value]
    texts = [*(_as_override(key, value) for key, value in sizes.items()), *texts]
    with live_parts.as_overrides(groups) as chosen, _one_thread_for_workers():
        request = Request([*chosen, *texts], folders, analysis=analysis)
        producer = Producer(request, always_shows_progress=True)
        require_no_search(request.composer.recipe)
        grid = producer.request.grid()
        seeds = producer.request.settings.seed_list
        check(producer, grid)
        with producer.working():
            grid = simulate(producer, grid, seeds)
            finish(producer, grid, seeds)
    outcome.show_stored_notes(producer)
    failures = [*outcome.failure_lines(producer, grid), *producer.problems]
    if failures:
        warnings.warn("\n".join(failures), RuntimeWarning, stacklevel=4)
    return producer.folder.path


def _groups_of(objects: Sequence[Any], keywords: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Return the parts that were given by position or by keyword, by their groups' names."""
    groups = {
        key: list(one) if isinstance(one, list | tuple) else [one]
        for key, one in keywords.items()
        if not _is_value(key)
    }
    if "graph" in groups:
        groups["graph"] = list(map(as_graph, groups["graph"]))
    for part in map(as_graph, objects):
        groups.setdefault(live_parts.group_of(part), []).append(part)
    return groups


def _settings_of(model: Model) -> dict[str, Any]:
    """Return what the model sets, by the keys of a config."""
    settings = {key: value for key, value in model if key in model.model_fields_set}
    if isinstance(model.travel, MatchedTimes):  # Each cell may have a game of its own.
        settings["travel"] = model.travel.labelled
    rules = settings.pop("rules", {})
    if isinstance(model.rule, tuple):
        rules = {str(n): rule for n, rule in enumerate(settings.pop("rule"), start=1)} | rules
    return _with_kinds_by_key(settings) | {f"rules.{name}": rule for name, rule in rules.items()}


def _with_kinds_by_key(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings, with a key of a config for each field that a kind sets."""
    found = dict(settings)
    for name, kind in Model(kinds=found.pop("kinds", None)).kinds.items():
        found |= {f"kinds.{name}.{key}": value for key, value in kind if value is not None}
    return found


def _is_value(key: str) -> bool:
    """Return whether it takes a number or the like, and not a part."""
    return key in SIZES or (key.startswith("kinds.") and not is_rule_slot(key))


def _as_override(key: str, value: Any) -> str:
    """Return a keyword as an override.

    A list of sizes makes an axis, but for a key that takes a list or a matrix itself.
    """
    value = with_names_as_text(value) if key == "start" else value
    values = json.loads(json.dumps(value, default=_as_plain))
    is_axis = isinstance(values, list) and key != "start" and not key.endswith(".strategy")
    if key == "travel" and is_axis and values and isinstance(values[0], list):
        is_axis = not isinstance(values[0][0], int | float)
    return f"{key}={','.join(map(overrides.as_text, values if is_axis else [values]))}"


def _as_plain(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else np.asarray(value).tolist()


@contextmanager
def _one_thread_for_workers() -> Iterator[None]:
    """Give workers one thread, as on the command line, since BLAS sums differently on more."""
    added = {f"{name}_NUM_THREADS" for name in ("OPENBLAS", "OMP", "MKL")} - os.environ.keys()
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]
