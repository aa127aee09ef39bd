"""A shortcut or a piece of theory belongs to the kernels that it was written beside.

A kind of part lists its `_kernels`, and the `_claims` that rest on them. In a subclass with another
kernel, each inherited claim lapses to the next definition that still holds.
"""

import inspect
from functools import cache
from typing import Any


def lapse_claims(kind: Any) -> None:
    lapsed = {}
    for name in kind._claims:
        owners = _owners(kind, name)
        if owners and not _speaks_for(owners[0], kind):
            valid = next(owner for owner in owners if _speaks_for(owner, kind))
            lapsed[name] = vars(valid)[name]
        elif owners and owners[0] is not next(k for k in kind.__mro__ if name in vars(k)):
            lapsed[name] = vars(owners[0])[name]  # It has gone back to the kernel of the claim.
    for name, member in lapsed.items():
        setattr(kind, name, member)
    kind._lapsed = tuple(lapsed)


def stale_owner(kind: Any, name: str) -> type | None:
    """The parent that wrote this member for other kernels than the kind's, if there is one."""
    nearest = _owners(kind, name)[0]
    return None if _speaks_for(nearest, kind) else nearest


def _owners(kind: Any, name: str) -> list[type]:
    return [k for k in kind.__mro__ if name in vars(k) and name not in vars(k).get("_lapsed", ())]


def _speaks_for(owner: type, kind: Any) -> bool:
    """What a class says while one of its kernels is still open, it says of any."""
    kernels = {name: getattr(owner, name) for name in kind._kernels if hasattr(owner, name)}
    if "_claims" in vars(owner) or any(map(_is_open, kernels.values())):
        return True
    return all(kernel is getattr(kind, name) for name, kernel in kernels.items())


def _is_open(kernel: Any) -> bool:
    return getattr(kernel, "__isabstractmethod__", False)


@cache
def is_redeclared(kind: Any, field: str, base: type) -> bool:
    """A subclass that declares one of the base's fields anew gives it a meaning of its own."""
    return any(field in inspect.get_annotations(one) for one in kind.__mro__ if one is not base)
