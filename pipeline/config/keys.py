"""Each key of a config with its default and its description, for the help and for the manual.

`make docs` runs this file, which writes conf/keys.json, docs/keys.md and docs/support.md.
"""

import inspect
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

import conf
import sim
from pipeline.config.settings import Limits, Settings, Tune
from pipeline.config.subgroups import blank_kind
from sim.api.studies import tables
from sim.parts.describing import fields_by_key
from sim.plan.model import KINDS_OF_PART, SIZES, Model

_SHIPPED = Path(conf.__file__).parent


class Key(NamedTuple):
    """One key that an override can set."""

    name: str
    default: str
    description: str


class Option(NamedTuple):
    """One choice in a group, such as `estimator=consensus`."""

    setting: str
    summary: str
    keys: list[Key]


def default_options() -> dict[str, str]:
    """Return the option that each group has unless another is chosen."""
    entries = (one for one in _read(_SHIPPED / "config.yaml")["defaults"] if isinstance(one, dict))
    return {group: name for one in entries for group, name in one.items() if group in KINDS_OF_PART}


def option(group: str, file: Path) -> Option:
    """Return what a shipped option's file sets, with the descriptions of its class's fields."""
    values = _read(file)
    first_line = file.read_text("utf-8").partition("\n")[0]
    module, _, name = str(values.pop("_target_", "")).rpartition(".")
    kind = getattr(sim, name, None) if module in ("sim", "popsweep") else None
    if file == _SHIPPED / "graph/networkx.yaml":
        kind = sim.GraphFunction
    summary = (inspect.getdoc(kind) or "").partition("\n")[0] if kind else ""
    if group == "game" and first_line.startswith("# "):  # The gallery's games share a class.
        summary = first_line.removeprefix("# ")
    values.pop("suggested", None)
    return Option(f"{group}={file.stem}", summary, list(_keys(f"{group}.", kind, values)))


def other_keys() -> dict[str, list[Key]]:
    """Return the keys outside the groups, under a heading for each kind."""
    values = _read(_SHIPPED / "config.yaml")
    of_model = {key: values[key] for key in ("rules", "kinds", *SIZES)}
    nested = ("limits", "tune")
    of_sweep = {k: v for k, v in values.items() if k in Settings.model_fields and k not in nested}
    return {
        "The model": list(_keys("", Model, of_model)),
        "A kind of agent": list(_keys("kinds.NAME.", sim.Kind, blank_kind())),
        "The sweep": list(_keys("", Settings, of_sweep)),
        "Limits": list(_keys("limits.", Limits, values["limits"])),
        "Tuning": list(_keys("tune.", Tune, values["tune"])),
    }


def as_json() -> str:
    """Return what `popsweep --help` shows.

    It reads this from a file, and so need not load the parts.
    """
    options = (option(group, file) for group in KINDS_OF_PART for file in _files_of(group))
    table: dict[str, dict[str, Any]] = {
        "defaults": default_options(),
        "options": {one.setting: [one.summary, one.keys] for one in options},
        "others": other_keys(),
    }
    sections = (
        f'"{name}": {{\n' + ",\n".join(map(_json_line, entries.items())) + "\n}"
        for name, entries in table.items()
    )
    return "{" + ",\n".join(sections) + "}\n"


def _json_line(entry: tuple[str, Any]) -> str:
    return json.dumps(dict([entry]), ensure_ascii=False)[1:-1]


def _files_of(group: str) -> list[Path]:
    """Return the group's options, with the default first."""
    usual = default_options()[group]
    return sorted(_SHIPPED.glob(f"{group}/*.yaml"), key=lambda file: (file.stem != usual, file))


def as_markdown() -> str:
    """Return the manual's page of keys. A key that several options share is described once."""
    lines = ["# Keys", "", "`make docs` writes this page from the docstrings of the parts."]
    for group in default_options():
        files = _files_of(group)
        options = [option(group, file) for file in files]
        lines += ["", f"## {group}", "", f"| `{group}=` | What it is |", "|---|---|"]
        lines += [f"| `{one.setting.partition('=')[2]}` | {one.summary} |" for one in options]
        owners: dict[tuple[str, str], dict[str, str]] = {}
        for file, one in zip(files, options, strict=True):
            for key in one.keys:
                owners.setdefault((key.name, key.description), {})[file.stem] = key.default
        lines += ["", "| Key | Options | Default | Meaning |", "|---|---|---|---|"]
        for (name, description), defaults in owners.items():
            which = "all" if len(defaults) == len(files) else ", ".join(defaults)
            values = set(defaults.values())
            default = f"`{values.pop()}`" if len(values) == 1 else "the option's"
            lines.append(f"| `{name}` | {which} | {default} | {description} |")
    for heading, keys in other_keys().items():
        lines += ["", f"## {heading}", "", "| Key | Default | Meaning |", "|---|---|---|"]
        lines += [f"| `{key.name}` | `{key.default}` | {key.description} |" for key in keys]
    return "\n".join(lines) + "\n"


def _keys(prefix: str, kind: Any, values: Mapping[str, Any]) -> Iterator[Key]:
    fields = fields_by_key(kind)
    for name, value in values.items():
        description = fields[name].description if name in fields else ""
        yield Key(f"{prefix}{name}", _shown(value), description or "")


def _shown(value: Any) -> str:
    """Return a default as it would be typed. One that a game may suggest is said so."""
    if isinstance(value, str) and value.startswith("${oc.select:game.suggested."):
        return f"{value[:-1].rpartition(',')[2]}, or as the game suggests"
    if value == "???":
        return "(required)"
    return yaml.safe_dump([value], default_flow_style=True, width=10**6).strip()[1:-1]


def _read(file: Path) -> dict[str, Any]:
    return dict(yaml.safe_load(file.read_text("utf-8")) or {})


if __name__ == "__main__":
    (_SHIPPED / "keys.json").write_text(as_json(), "utf-8")
    (_SHIPPED.parent / "docs/keys.md").write_text(as_markdown(), "utf-8")
    (_SHIPPED.parent / "docs/support.md").write_text(tables.as_markdown(), "utf-8")
