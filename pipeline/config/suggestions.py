"""The defaults that a game suggests for other keys of a config.

A key asks for one by `${oc.select:game.suggested.NAME,...}`. The table `game.suggested` holds what
the game's YAML says, and below that what its class declares. It is no field of the game, so it is
taken out once those keys have their values.
"""

import inspect
from typing import Any

from omegaconf import DictConfig

from pipeline.config import overrides
from pipeline.config.builder import as_user_error
from pipeline.config.plugins import load_target
from pipeline.errors import UserError
from sim.parts.games.base import Game
from sim.parts.games.hooks import declared_suggestions
from sim.runtime.fingerprint.sources import is_ours

SUGGESTED_SIZES = "agents", "record_every"
"""The keys outside the group `rule` that ask for a suggestion."""
INHERIT = "inherit"
"""With this key, a YAML file takes the suggestions of one of our own classes."""


def suggestions_for(game: Any) -> dict[str, Any]:
    """Return the suggestions for a game's node of the config."""
    written = dict(overrides.children(overrides.look_up(game, "suggested")))
    inherits = written.pop(INHERIT, False)
    kind = _class_of(game)
    if kind is None:
        return written
    owner = next(parent for parent in kind.__mro__ if "suggested_defaults" in vars(parent))
    # A user's YAML that names one of our classes keeps the defaults with which it was released.
    if is_ours(owner) and not inherits:
        return written
    with as_user_error():
        declared = declared_suggestions(kind)
    # A function needs the game itself, so its key is left null for the model to fill in.
    return {key: None if callable(value) else value for key, value in declared.items()} | written


def _class_of(game: Any) -> type[Game] | None:
    """Return the game's class, or None if it has none. Building the game will say why."""
    try:
        kind = load_target("game._target_", overrides.look_up(game, "_target_"))
    except UserError:
        return None
    return kind if inspect.isclass(kind) and issubclass(kind, Game) else None


def write_out(plain: dict[str, Any], whole: DictConfig) -> None:
    """Give each key in `plain` that asks for a suggestion the value that it has in `whole`."""
    for key in SUGGESTED_SIZES:
        if _asks(plain.get(key)):
            plain[key] = whole[key]
    for key, value in overrides.children(plain.get("rule")).items():
        if _asks(value):
            plain["rule"][key] = whole.rule[key]
    if isinstance(plain.get("game"), dict):
        plain["game"].pop("suggested", None)


def _asks(value: Any) -> bool:
    return "game.suggested" in str(value)
