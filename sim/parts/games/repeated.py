"""A game of two moves that is repeated for ever, between players who remember one round."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field, field_validator, model_validator

from sim.io.text import as_word
from sim.parts.games.matrix import SymmetricGame
from sim.parts.games.tables import Matrix
from sim.parts.part import Fraction
from sim.runtime.compiler.arrays import Table
from sim.runtime.errors import suggest

Chances = tuple[Fraction, Fraction, Fraction, Fraction]
USUAL = {
    "DDDD": ("always defect", "ALLD"),
    "CDDD": ("grim", "grim trigger"),
    "CDDC": ("win-stay lose-shift", "WSLS", "Pavlov"),
    "CDCD": ("tit for tat", "TFT"),
    "CCCC": ("always cooperate", "ALLC"),
}
"""The names of some pure strategies, by their moves after CC, CD, DC and DD."""
_PURE = ["".join(moves) for moves in product("DC", repeat=4)]
_BY_WORD = {as_word(name): code for code in _PURE for name in (code, *USUAL.get(code, ()))}
_SEEN_BY_THE_OTHER = [0, 2, 1, 3]


class RepeatedGame(SymmetricGame):
    """Pairs play a game of two moves again and again, by strategies that remember the last round.

    A strategy is its chance of cooperating after CC, CD, DC and DD, with its own move first. It
    earns the long-run mean of the stage game (Nowak and Sigmund, 1993).

    Parameters
    ----------
    A
        The stage game, with cooperating first, or a file that has it.
    error
        The chance that a move comes out reversed.
    strategies
        Each is four chances, four moves such as `CDDC`, or a name: `always cooperate` or `ALLC`,
        `always defect` or `ALLD`, `tit for tat` or `TFT`, `win-stay lose-shift` or `WSLS`, and
        `grim`. By default, all 16 pure ones.

    Examples
    --------
    >>> game = popsweep.RepeatedGame(strategies=["TFT", "ALLD", [1, 0.3, 1, 0.3]])
    >>> game.strategy_names, game.pairwise[0, 0].round(6).item()
    (('TFT', 'ALLD', '(1, 0.3, 1, 0.3)'), 1.0)
    """

    model_config = ConfigDict(serialize_by_alias=True)

    A: Matrix = ((2, -1), (3, 0))
    error: Fraction = 0.01
    # Every game's `strategies` is their number, so the field has another name inside.
    players: Annotated[tuple[str | Chances, ...], Field(min_length=2, max_length=1024)] | None = (
        Field(None, alias="strategies")
    )

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, given: Any) -> Any:
        cls._load(given, "A", "square")
        return given

    @field_validator("players", mode="before")
    @classmethod
    def _four_each(cls, players: Any) -> Any:
        for one in players if isinstance(players, list | tuple) else ():
            if isinstance(one, list | tuple) and len(one) != 4:
                raise ValueError(f"{list(one)} needs four chances, for after CC, CD, DC and DD")
        return players

    def _check_fields(self) -> None:
        if [len(row) for row in self.A] != [2, 2]:
            raise ValueError("game.A must be 2 × 2: it is the game of one round")
        for name in (one for one in self.players or () if isinstance(one, str)):
            if as_word(name) not in _BY_WORD:
                known = [one for names in USUAL.values() for one in names]
                raise ValueError(f"game.strategies has {name!r}. {suggest(name, known)}")
        if self.strategy_names is None:
            usual = tuple(USUAL.get(code, [code])[0] for code in _PURE)
            vars(self)["strategy_names"] = tuple(map(_name_of, self.players or usual))
        undefined = np.argwhere(np.isnan(self.pairwise))
        if len(undefined):
            one, other = (_name_of((self.players or _PURE)[k]) for k in undefined[0])
            raise ValueError(
                f"With game.error={self.error:g}, what {one} earns against {other} depends on the "
                "first moves, which a strategy does not give. Set game.error above 0"
            )

    def sizes(self) -> Sequence[int]:
        return [len(self.players or _PURE)]

    @property
    def pairwise(self) -> Table:
        chances = tuple(map(_chances_of, self.players or _PURE))
        return _long_run(chances, self.error) @ np.ravel(self.A)


def _name_of(strategy: str | Chances) -> str:
    return strategy if isinstance(strategy, str) else f"({', '.join(f'{p:g}' for p in strategy)})"


def _chances_of(strategy: str | Chances) -> tuple[float, ...]:
    if isinstance(strategy, str):
        return tuple(float(move == "C") for move in _BY_WORD[as_word(strategy)])
    return strategy


@lru_cache(maxsize=8)
def _long_run(chances: tuple[tuple[float, ...], ...], error: float) -> np.ndarray:
    """Return for each pair the share of the rounds that are CC, CD, DC and DD.

    The shares are NaN if the start matters.

    An outcome weighs as much as the trees of steps that lead to it (the Markov chain tree theorem).
    Nothing is subtracted, so the rarest errors keep their digits.
    """
    meant = np.array(chances).T
    moves = np.array([meant, 1 - meant]) * (1 - error) + np.array([1 - meant, meant]) * error
    ours = moves[:, :, :, None]
    theirs = moves[:, _SEEN_BY_THE_OTHER, None, :]
    steps = [[ours[to // 2, at] * theirs[to % 2, at] for to in range(4)] for at in range(4)]
    weights = np.zeros((4, len(chances), len(chances)))
    for following in product(range(4), repeat=4):
        ends = {following[following[following[at]]] for at in range(4)}
        root = ends.pop()
        if not ends and following[root] == root:
            weights[root] += np.prod([steps[at][following[at]] for at in range(4) if at != root], 0)
    with np.errstate(invalid="ignore"):
        return np.moveaxis(weights / weights.sum(axis=0), 0, -1)
