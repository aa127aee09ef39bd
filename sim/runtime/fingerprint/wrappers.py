"""What Numba's decorators were told about a user's function, which its bytecode does not show."""

import sys
from types import FunctionType
from typing import Any

from sim.runtime.fingerprint.reads import is_users


def overloads_of(function: FunctionType) -> tuple[FunctionType, ...] | None:
    """The user's functions that `numba.extending.overload` has put in its place.

    None if it was extended in another way, or if that cannot be told.
    """
    if "numba" not in sys.modules:
        return ()
    try:
        known = sys.modules["numba.core.typing.templates"].builtin_registry.globals
        templates = [one for key, kind in known if key is function for one in kind.templates]
        return tuple(filter(is_users, [template._overload_func for template in templates]))
    except (KeyError, AttributeError):
        return None


def given_signatures(wrapper: Any) -> list[Any]:
    """The signatures that `numba.njit` or `numba.cfunc` was given. Empty if it takes any."""
    if hasattr(wrapper, "native_name"):
        return [wrapper._sig]
    return [] if getattr(wrapper, "_can_compile", True) else list(wrapper.nopython_signatures)


def given_options(wrapper: Any) -> dict[str, Any]:
    """The options of `numba.njit` that bear on the result."""
    options = getattr(wrapper, "targetoptions", {}) | {"locals": getattr(wrapper, "locals", {})}
    return {name: options[name] for name in ("locals", "fastmath") if options.get(name)}


def ufunc_signatures(wrapper: Any) -> list[str] | None:
    """The signatures that `numba.vectorize` was given, or None for what it did not make."""
    import numpy as np

    if not hasattr(wrapper, "nin"):
        return None
    signatures = []
    for codes in wrapper.types if getattr(wrapper, "_frozen", False) else []:
        *arguments, result = (np.dtype(code).name for code in codes.replace("->", ""))
        signatures.append(f"{result}({', '.join(arguments)})".replace("bool", "boolean"))
    return signatures
