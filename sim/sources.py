"""Fingerprints of source code, which key both compiled kernels and stored runs."""

import ast
import hashlib
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def digest_files(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in files:
        digest.update(hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()[:20]


@cache
def simulator_fingerprint() -> str:
    return digest_files(sorted(PACKAGE.rglob("*.py")))


def outside_file(definition: object) -> Path | None:
    """The file that defines a class or function, unless it is one of the simulator's own."""
    module = sys.modules.get(getattr(definition, "__module__", None) or "")
    name = getattr(module, "__file__", None)
    if name is None or not Path(name).is_file():
        return None
    file = Path(name).resolve()
    return None if file.is_relative_to(PACKAGE) else file


@cache
def plugin_fingerprint(file: Path) -> str:
    """Covers the file and whatever it imports from its own folder or package.

    Cached, because a process goes on running the code that it first imported.
    """
    files = [file]
    for current in files:
        files.extend(sorted(_local_imports(current) - set(files)))
    return digest_files(files)


def _local_imports(file: Path) -> set[Path]:
    if file.suffix != ".py":
        return set()
    root = file.parent
    while (root / "__init__.py").is_file():
        root = root.parent
    stems: list[Path] = []
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            stems += [root.joinpath(*alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = file.parents[node.level - 1] if node.level else root
            module = base.joinpath(*(node.module or "").split("."))
            stems += [module, *(module / alias.name for alias in node.names)]
    candidates = {p for stem in stems for p in (stem.with_suffix(".py"), stem / "__init__.py")}
    return {p for p in candidates if p.is_file() and not p.is_relative_to(PACKAGE)}
