"""Whose code a definition is: ours, a library's or the user's."""

import hashlib
import sys
import sysconfig
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
DEPENDENCIES = {"networkx", "numba", "numpy", "pandas", "popsweep", "pydantic", "scipy"}
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")

_plugin_packages: set[str] = set()


def _digest_on_disk() -> str:
    digest = hashlib.sha256()
    for file in sorted(PACKAGE.rglob("*.py")):
        digest.update(hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()[:20]


SOURCE = _digest_on_disk()
"""Of the simulator as it was imported, which is the code that this process runs."""


def source_has_changed() -> bool:
    """A module that is imported or reloaded from now on may not be the one in SOURCE."""
    try:
        return _digest_on_disk() != SOURCE
    except OSError:
        return True


def count_as_plugin(definition: Any) -> None:
    """A package that defines a part or a helper is the user's, even if it is installed."""
    _plugin_packages.add((getattr(definition, "__module__", None) or "").partition(".")[0])


def is_ours(definition: Any) -> bool:
    """For a function or a class."""
    if hasattr(definition, "__code__"):
        return _is_in_package(definition.__code__.co_filename)
    return _is_in_package(getattr(sys.modules.get(definition.__module__), "__file__", None) or "")


def is_library(namespace: Mapping[str, Any]) -> bool:
    """For the variables of a module. Ours count as a library's."""
    package, file = str(namespace.get("__name__")).partition(".")[0], namespace.get("__file__")
    if package in DEPENDENCIES or (file and _is_in_package(file)):
        return True
    if file and "-packages" in file:
        return package not in _plugin_packages
    return package in sys.stdlib_module_names and (not file or file.startswith(_STANDARD_LIBRARY))


@cache
def _is_in_package(file: str) -> bool:
    return Path(file).is_absolute() and Path(file).resolve().is_relative_to(PACKAGE)
