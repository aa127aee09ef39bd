"""A made-up city, so that roads can be tried without any file."""

from functools import lru_cache
from itertools import product
from typing import Annotated

import numpy as np
from pydantic import Field

from sim.io.roads.rows import USUAL
from sim.parts.games.roads.game import RouteChoice
from sim.parts.games.roads.layout import Layout, LinkRows, NodeRows, TripRows, layout_of

_AVENUE_EVERY = 3
_STREET = (1000.0, 3.0)
_AVENUE = (2500.0, 2.0)
"""The capacity of a block, and its time in minutes when empty."""
_PAIRS_A_JUNCTION = 3
_TRIPS_A_STREET = 9000


class GridCity(RouteChoice):
    """Route choice in a square city of two-way streets, of which every third is a quicker avenue.

    It is the game of `Roads` on a generated network. Trips join junctions that are drawn at random,
    three pairs for each junction, and times are in minutes.

    Parameters
    ----------
    side
        How many junctions each street has.
    seed
        Fixes the trips, and how the blocks differ. All of a sweep's seeds share one city.

    Examples
    --------
    >>> run = popsweep.simulate(game=popsweep.GridCity(side=4), horizon=20)
    >>> run.sizes["link"], bool(run.price_of_anarchy > 1)
    (48, True)
    """

    side: Annotated[int, Field(ge=3, le=20)] = 7
    seed: Annotated[int, Field(ge=0)] = 0

    def places(self) -> NodeRows:
        return _city(self.side, self.seed)[2]

    @property
    def layout(self) -> Layout:
        return layout_of(*_city(self.side, self.seed)[:2], None, self.demand)


@lru_cache(maxsize=16)
def _city(side: int, seed: int) -> tuple[LinkRows, TripRows, NodeRows]:
    rng = np.random.default_rng(seed)
    junctions = list(product(range(side), repeat=2))
    name = {place: str(number) for number, place in enumerate(junctions, start=1)}
    links = []
    for row, column in junctions:
        for following, street in ((row, column + 1), row), ((row + 1, column), column):
            if following in name:
                capacity, time = _STREET if street % _AVENUE_EVERY else _AVENUE
                numbers = (
                    capacity,
                    round(time * rng.uniform(0.8, 1.2), 2),
                    USUAL["b"],
                    USUAL["power"],
                )
                here = name[row, column]
                there = name[following]
                links += [(here, there, *numbers), (there, here, *numbers)]
    count = len(junctions)
    drawn = np.sort(rng.choice(count * (count - 1), _PAIRS_A_JUNCTION * count, replace=False))
    origins, steps = np.divmod(drawn, count - 1)
    ends = zip(origins + 1, (origins + 1 + steps) % count + 1, strict=True)
    sizes = (rng.uniform(0.2, 1.8, len(drawn)) * _TRIPS_A_STREET * side / len(drawn)).round()
    trips = tuple((str(a), str(b), float(n)) for (a, b), n in zip(ends, sizes, strict=True))
    return tuple(links), trips, tuple((name[at], float(at[1]), float(at[0])) for at in junctions)
