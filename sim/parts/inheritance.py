"""Keep a subclass from inheriting what was true only of its parent's kernels.

A kind of part lists its `_kernels`, and the `_claims` that rest on them. `Smith` claims to be
`monotone`, for example, and that is true of Smith's kernel `probability`. A subclass with another
`probability` may not be monotone. So in it the claim *lapses*: it goes back to the nearest
definition that still holds, which here is `Rule.monotone = False`.
"""

import inspect
from functools import cache
from typing import Any


def lapse_claims(kind: Any) -> None:
    """Give a new class, for each claim, the nearest definition that holds for its kernels."""
    replaced = {}
    for name in kind._claims:
        authors = _authors(kind, name)
        if not authors:
            continue
        valid = next(author for author in authors if _holds_for(author, kind))
        # Python may find a parent's lapsed claim first, though this class has gone back to the
        # kernel for which the claim was written.
        found_by_python = next(parent for parent in kind.__mro__ if name in vars(parent))
        if valid is not found_by_python:
            replaced[name] = vars(valid)[name]
    for name, member in replaced.items():
        setattr(kind, name, member)
    kind._lapsed = tuple(replaced)


def stale_owner(kind: Any, name: str) -> type | None:
    """Return the parent that wrote this member for other kernels than the class's, or None."""
    nearest = _authors(kind, name)[0]
    return None if _holds_for(nearest, kind) else nearest


def _authors(kind: Any, name: str) -> list[type]:
    """Return the classes that define this member themselves, nearest first.

    A class that only has it because `lapse_claims` put it there is none of them.
    """
    return [
        parent
        for parent in kind.__mro__
        if name in vars(parent) and name not in vars(parent).get("_lapsed", ())
    ]


def _holds_for(author: type, kind: Any) -> bool:
    """Return whether the claims that `author` makes hold for its subclass `kind`.

    They do if the subclass has the very same kernels. They also do if the author could not have
    had any kernel in mind: because it is the base that lists the claims, or because one of its
    kernels is still abstract. `TaskGame`, for one, leaves `work_rate` to its subclasses, so its
    `equilibrium` is written for any work rate.
    """
    kernels = {name: getattr(author, name) for name in kind._kernels if hasattr(author, name)}
    is_the_base = "_claims" in vars(author)
    if is_the_base or any(map(_is_abstract, kernels.values())):
        return True
    return all(kernel is getattr(kind, name) for name, kernel in kernels.items())


def _is_abstract(kernel: Any) -> bool:
    return getattr(kernel, "__isabstractmethod__", False)


@cache
def is_redeclared(kind: Any, field: str, base: type) -> bool:
    """Return whether a subclass declares one of the base's fields anew.

    It then gives the field a meaning of its own, and ours does not apply.
    """
    others = (parent for parent in kind.__mro__ if parent is not base)
    return any(field in inspect.get_annotations(parent) for parent in others)
