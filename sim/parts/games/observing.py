"""Call a game's `observe`, and check what it returns."""

from collections.abc import Mapping, Sequence

import numpy as np

from sim.parts.games.base import Game
from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.errors import ModelError

_TRIAL_TICKS = 7


def observed_names(game: Game) -> tuple[str, ...]:
    """Return the names of the game's own series, which a trial on the first state shows."""
    if type(game).observe is Game.observe:
        return ()
    q = np.array(game.q0, float)
    x = game.initial_shares()
    q, x, p = (np.tile(row, (_TRIAL_TICKS, 1)) for row in (q, x, game.payoffs_at(0.0, q, x)))
    with np.errstate(all="ignore"):
        return tuple(observe(game, np.arange(float(_TRIAL_TICKS)), q, x, p))


def observe(
    game: Game, t: Vector, q: Table, x: Table, p: Table, names: Sequence[str] | None = None
) -> dict[str, Vector]:
    """Return the game's own series.

    `q` is as stored, so it holds the payoffs where there is no state.
    """
    method = f"{type(game).__name__}.observe"
    found = game.observe(*map(np.array, (t, q[:, : len(game.q0)], x, p)))
    if not isinstance(found, Mapping) or (names is not None and {*found} != {*names}):
        raise ModelError(f"{method} must return a dict, with the same names each time.")
    series = {}
    for name, values in found.items():
        if not (
            isinstance(name, str) and name.isidentifier() and name[0] != "_" and len(name) < 60
        ):
            raise ModelError(
                f"{method} has the name {name!r}. Use letters, digits and underscores."
            )
        values = np.asarray(values)
        if values.shape not in ((len(t),), (len(t), 1)) or values.dtype.kind not in "biuf":
            raise ModelError(
                f"{method} must give {name} one number for each of the {len(t)} rows, not "
                f"{values.dtype} of shape {values.shape}. Give each column a name of its own."
            )
        series[name] = values.ravel().astype(float)
    return series
