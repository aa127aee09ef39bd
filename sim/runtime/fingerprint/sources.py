"""Whose code a definition is: ours, a library's or the user's."""

import os
import sys
import sysconfig
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[2]
DEPENDENCIES = {"networkx", "numba", "numpy", "pandas", "popsweep", "pydantic", "scipy", "xarray"}
DEPENDENCIES |= {"annotated_types", "dateutil", "pyarrow", "pydantic_core", "typing_extensions"}
"""The packages whose behaviour we know, and those on which their values are built."""
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_INSTALL_FOLDERS = {"site-packages", "dist-packages"}


def is_ours(definition: Any) -> bool:
    """Return whether a function or a class is defined in the simulator's own package."""
    if hasattr(definition, "__code__"):
        return _is_in_package(definition.__code__.co_filename)
    module = sys.modules.get(getattr(definition, "__module__", None) or "")
    return _is_in_package(getattr(module, "__file__", None) or "")


def is_known(namespace: Mapping[str, Any]) -> bool:
    """Return whether a module, given by its variables, is ours, a dependency's or Python's own.

    What these define counts by its name. Any other code is looked into, wherever it lies.
    """
    package = str(namespace.get("__name__")).partition(".")[0]
    file = namespace.get("__file__")
    if package in DEPENDENCIES or (file and _is_in_package(file)):
        return True
    is_standard = not file or (file.startswith(_STANDARD_LIBRARY) and not is_installed(namespace))
    return package in sys.stdlib_module_names and is_standard


def is_installed(namespace: Mapping[str, Any]) -> bool:
    """Return whether a module, given by its variables, lies where installers put packages."""
    return not _INSTALL_FOLDERS.isdisjoint(str(namespace.get("__file__")).split(os.sep))  # noqa: PTH206


@cache
def _is_in_package(file: str) -> bool:
    return Path(file).is_absolute() and Path(file).resolve().is_relative_to(PACKAGE)
