"""Fingerprints of source code, which key both compiled kernels and stored runs."""

import ast
import hashlib
import sys
from collections.abc import Iterable
from functools import cache
from itertools import takewhile
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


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
    """Covers the file's whole package or, for a loose file, whatever it imports from beside it.

    Cached, because a process goes on running the code that it first imported.
    """
    packages = list(takewhile(lambda folder: (folder / "__init__.py").is_file(), file.parents))
    files = sorted(packages[-1].rglob("*.py")) if packages else [file]
    is_installed = file.parent.name in ("site-packages", "dist-packages")
    if not packages and not is_installed:
        for current in files:
            if current.parent == file.parent:
                files.extend(sorted(_imported_siblings(current) - set(files)))
    return digest_files(files)


def _imported_siblings(file: Path) -> set[Path]:
    if file.suffix != ".py":
        return set()
    modules = []
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules.append(node.module)
    names = {module.partition(".")[0] for module in modules} - {PACKAGE.name, "popsweep"}
    patterns = [pattern for name in names for pattern in (f"{name}.py", f"{name}/**/*.py")]
    return {path for pattern in patterns for path in file.parent.glob(pattern)}
