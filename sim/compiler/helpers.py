"""The functions that kernels may call."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

unregistered: list[Callable[..., Any]] = []
"""Numba is told of these when something is next compiled, so that importing stays quick."""
marked: set[Callable[..., Any]] = set()


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call this function. It stays an ordinary function for Python callers."""
    unregistered.append(function)
    marked.add(function)
    return function
