"""Which ways traffic may take a link, in the words of GMNS and of other tables."""

from collections.abc import Iterable, Sequence
from typing import Literal

from sim.io.roads.headings import word_of
from sim.io.roads.rows import node_name

Way = Literal["forth", "back", "both"]

_YES = ("1", "true", "t", "yes", "y")
_NO = ("0", "false", "f", "no", "n")
_ONE_WAY: dict[str, Way] = dict.fromkeys(_YES, "forth")
_ONE_WAY |= dict.fromkeys(_NO, "both")
_TWO_WAY: dict[str, Way] = dict.fromkeys(_YES, "both")
_TWO_WAY |= dict.fromkeys(_NO, "forth")
_SIGNED: dict[str, Way] = {"1": "forth", "0": "both", "-1": "back"}
_SIGNED |= {"ab": "forth", "both": "both", "ba": "back"}
MEANINGS: dict[str, dict[str, Way]] = {
    "directed": _ONE_WAY,
    "oneway": _ONE_WAY | {"-1": "back"},
    "twoway": _TWO_WAY,
    "bidirectional": _TWO_WAY,
    "direction": _SIGNED,
    "dir": _SIGNED,
}
"""What the values mean under each heading. GMNS's `dir_flag` is not among them, since it tells how
a link's shape is drawn.
"""


def ways_in(heading: str, cells: Iterable[str]) -> Sequence[Way | None]:
    """Return what each cell says, or None where it is no such word. A blank is one-way."""
    meaning = MEANINGS[word_of(heading)]
    return [meaning.get(node_name(cell).lower()) if cell else "forth" for cell in cells]
