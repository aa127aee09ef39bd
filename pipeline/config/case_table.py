"""`cases=table.csv`: a row for each cell, and a column for each key."""

import re
from collections.abc import Sequence
from pathlib import Path

from pipeline.config import builder
from pipeline.config.overrides import as_text
from pipeline.config.settings import Settings
from sim.io.document import naming, opened
from sim.io.notes import lookalikes
from sim.io.settings_table import read_records
from sim.plan.model import Model
from sim.runtime.errors import ModelError, suggest
from sim.runtime.notes import say_once

_LABELS = ("case", "label", "name")


def read_cases(file: str, settings: Settings, folders: Sequence[str]) -> dict[str, list[str]]:
    """Return the overrides of each case in the file, by its name."""
    setting = f"cases={file}"
    path = Path(builder.locate(file, folders))
    options = settings.limits.input_mb, "cases_", settings.cases_sheet, settings.cases_encoding
    labels = {form(name) for name in _LABELS for form in (str, str.title, str.upper)}
    cases: dict[str, list[str]] = {}
    with builder.as_user_error(), naming(setting):
        with opened(path, *options) as document:
            rows, notes = read_records(document, lambda w: w in labels or _is_key(w), labels)
        for line, row in rows.items():
            texts = [_override(key, value) for key, value in row.items() if key not in labels]
            _require_one_of_each(texts, line)
            named = ", ".join(str(value) for key, value in row.items() if key in labels)
            label = named or ", ".join(texts) or "defaults"
            if label in cases and cases[label] != texts:
                raise ModelError(f"line {line} is the second that is called {label!r}.")
            if label in cases:
                notes.append(f"line {line} repeats an earlier one")
            cases[label] = texts
    notes += lookalikes(list(cases))
    if notes:
        say_once(f"Note: {setting}: {'; '.join(notes[:8])}.")
    return cases


def _require_one_of_each(overrides: list[str], line: int) -> None:
    """Refuse two columns for one key. Headings that differ only in case set the same key."""
    keys = [text.partition("=")[0].lstrip("+") for text in overrides]
    for key in keys:
        if keys.count(key) > 1:
            raise ModelError(f"line {line} sets {key} in two columns.")


def _is_key(word: str) -> bool:
    key = re.fullmatch(r"\+*(\w+)[\w.]*", word)
    return bool(key and key[1].lower() in Model.model_fields)


def _override(key: str, value: str | float) -> str:
    if key.lower() in ("seed", "seeds", "first_seed"):
        raise ModelError(
            f"every case runs on the same seeds, so they can be compared in pairs. Remove the "
            f"column {key!r}, and list the seeds as in 'seeds=[11,42]'."
        )
    if not _is_key(key):
        hint = suggest(key.partition(".")[0], [*Model.model_fields, *_LABELS])
        raise ModelError(f"the column {key!r} is no key of a model. {hint}")
    if not key.lstrip("+").partition(".")[0].islower():
        # A single letter keeps its case, as in game.A.
        key = re.sub(r"\w{2,}", lambda word: word[0].lower(), key)
    is_syntax = isinstance(value, str) and (
        (value.startswith("[") and "${" not in value) or value.lower() in ("true", "false", "null")
    )
    return f"{key}={value if is_syntax else as_text(value)}"
