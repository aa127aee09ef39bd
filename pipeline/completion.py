"""Tab completion. It reads only names and YAML, since loading the simulator would be felt."""

import argparse
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import conf

_SHIPPED = Path(conf.__file__).parent
_LAUNCHERS = ["joblib", "serial", "slurm", "submitit_slurm"]
_FILE_KEYS: tuple[str, ...] = (
    "experiment",
    "graph.path",
    "game.A",
    "game.B",
    "game.effort",
    "game.G",
    "cases",
)
_FILE_KEYS += ("travel", "game.network", "game.trips", "game.nodes", "analysis")


def script(shell: str) -> str:
    """Return the script that sets up completion in this shell."""
    import argcomplete

    return argcomplete.shellcode(["popsweep"], use_defaults=False, shell=shell)


def answer_shell(parser: argparse.ArgumentParser) -> None:
    """Print the completions that the shell asks for, and exit."""
    import argcomplete

    argcomplete.autocomplete(parser, always_complete_options=False)


def options_by_group(folders: list[Path]) -> dict[str, dict[str, Path]]:
    """Return the file of each option, by group and name."""
    groups = sorted(one.name for one in _SHIPPED.iterdir() if any(one.glob("*.yaml")))
    homes = [_SHIPPED, *folders]
    return {
        group: {file.stem: file for home in homes for file in sorted(home.glob(f"{group}/*.yaml"))}
        for group in groups
    }


def complete_override(prefix: str, parsed_args: argparse.Namespace, **_: Any) -> list[str]:
    """Return the ways in which a partly typed override can go on."""
    groups = options_by_group(parsed_args.config_dir)
    key, equals, value = prefix.partition("=")
    if not equals:
        chosen = dict(text.partition("=")[::2] for text in parsed_args.overrides or ())
        names = [*groups, "hydra/launcher", *_keys(groups, chosen)]
        depth = prefix.count(".") + 1  # A level at a time.
        found = (re.match(rf"([^.]*[.=]){{1,{depth}}}", f"{name}=") for name in names)
        return sorted({match[0] for match in found if match})
    head = prefix[: len(prefix) - len(value.rpartition(",")[2])]
    values = [*groups.get("rule" if re.fullmatch(r"rules\.\w+|kinds\.\w+\.rule", key) else key, ())]
    if key == "hydra/launcher":
        values += _LAUNCHERS
    if key in _FILE_KEYS:
        pattern = {"experiment": "*.yaml", "analysis": "*.py"}.get(key, "*")
        values += _paths(prefix[len(head) :], pattern)
    return [head + one for one in values]


def _keys(groups: dict[str, dict[str, Path]], chosen: dict[str, str]) -> Iterator[str]:
    """Yield the keys of the options on the line so far or, where it names none, of all."""
    yield from _keys_in(_SHIPPED / "config.yaml")
    for group, options in groups.items():
        wanted = [name for name in chosen.get(group, "").split(",") if name in options]
        for name in () if group == "experiment" else wanted or options:
            yield from (f"{group}.{key}" for key in _keys_in(options[name]))


def _keys_in(file: Path) -> Iterator[str]:
    """Yield a file's keys. Going by indentation is many times quicker than parsing the YAML."""
    parent = ""
    with suppress(OSError):
        for indent, key, rest in re.findall(
            r"(?m)^( *)(\w+):(.*)", file.read_text(errors="replace")
        ):
            parent = parent if indent else key
            if parent not in ("_target_", "defaults", "suggested", "hydra") and rest.strip():
                yield f"{parent}.{key}" if indent else key


def _paths(start: str, pattern: str) -> list[str]:
    folder = start[: start.rfind("/") + 1]
    with suppress(OSError):
        entries = (one for one in Path(folder).expanduser().iterdir() if one.name[0] != ".")
        return [
            folder + e.name + "/" * e.is_dir() for e in entries if e.is_dir() or e.match(pattern)
        ]
    return []
