"""Read what a game declares through its optional hooks, and check it.

Each hook is looked up on the game's class. Pydantic keeps fields off the class, so a game that
happens to have a field with a hook's name keeps its field, and does not use the hook.
"""

from collections.abc import Mapping
from typing import Any

from sim.parts.games.base import Game
from sim.runtime.errors import ModelError, suggest

_CAN_BE_SUGGESTED = ("agents", "record_every", "scale", "temperature")


def declared_suggestions(kind: type[Game]) -> Mapping[str, Any]:
    """Return a class's `suggested_defaults`, in which a value may still be a function."""
    for key, declared in kind.suggested_defaults.items():
        if key in ("scale", "temperature") and (declared is None or callable(declared)):
            raise ModelError(f"{kind.__name__}.suggested_defaults needs a fixed value for {key}.")
        if key not in _CAN_BE_SUGGESTED:
            hint = suggest(key, _CAN_BE_SUGGESTED)
            raise ModelError(f"{kind.__name__}.suggested_defaults has {key}: no such key. {hint}")
    return kind.suggested_defaults


def suggestions_of(game: Game) -> dict[str, Any]:
    """Return the defaults that this game suggests, as plain values."""
    found = {}
    for key, declared in declared_suggestions(type(game)).items():
        if declared is not None:
            found[key] = declared(game) if callable(declared) else declared
    return found
