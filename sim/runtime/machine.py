"""Refuse what cannot fit in this machine's memory, before it takes the machine down."""

import os
import resource
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from sim.runtime.errors import ModelError

_LIMITS_OF_A_CONTAINER = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


@cache
def _installed_memory() -> float:
    sizes = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for file in _LIMITS_OF_A_CONTAINER:
        with suppress(OSError, ValueError):  # It is absent, or says "max".
            sizes.append(int(Path(file).read_text()))
    return min(sizes)


def most_memory() -> float:
    """Return the bytes that this process could have at best."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return _installed_memory()
    return min(limit, _installed_memory())


def require_memory(causes: Mapping[str, float], overestimate: float = 1.0) -> None:
    """Raise ModelError, naming the largest cause, if these bytes surely do not fit.

    `overestimate` is the most by which they may have been put too high.
    """
    needed = sum(causes.values())
    if needed / overestimate > most_memory():
        raise ModelError(
            f"{max(causes, key=causes.__getitem__)} would need about {needed / 1e9:.3g} GB of "
            f"memory, and there are {most_memory() / 1e9:.3g} GB. Ask for less."
        )


@contextmanager
def blaming_memory(causes: Callable[[], Mapping[str, float]]) -> Iterator[None]:
    """Name the largest cause if memory runs out after all."""
    try:
        yield
    except MemoryError as error:
        sizes = causes()
        raise ModelError(
            f"{max(sizes, key=sizes.__getitem__)} needs more memory than is left. Ask for less."
        ) from error
