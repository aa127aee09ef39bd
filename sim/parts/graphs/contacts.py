"""A network that changes as a file of timed contacts says."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from sim.io.archive import beyond_limit
from sim.parts.graphs.base import Movement, MovingGraph
from sim.parts.graphs.file import GraphFile
from sim.parts.graphs.links import UNWEIGHTED, unlinked
from sim.parts.part import Positive
from sim.runtime.errors import ModelError
from sim.runtime.locking import cached_property

_BYTES_PER_CONTACT = 24


class Contacts(GraphFile, MovingGraph):
    """A network that moves, from a file of timed contacts.

    Tick k has the contacts of the file's kth stretch of time. At its end the file starts again.

    Parameters
    ----------
    columns
        Those of the time, the source, the target and perhaps the end, by name or by position from
        0.
    directed
        Whether contacts are one-way. By default they are two-way.
    time_per_tick
        How much of the file's time makes a tick. By default, its shortest gap.
    duration
        Whether the last of four columns is a duration and no end. By default its name tells.
    dates
        How to read 01/02/03 (`day_first`, `month_first` or `year_first`), or that stamps such as
        20240130 are `numbers`.
    ordered
        For stamps with no day or no year: whether a step back in time starts a new one.
    year
        The first row's year, for stamps that have none.

    Examples
    --------
    >>> _ = Path("met.csv").write_text("time,source,target\\n0,a,b\\n20,b,c\\n40,c,a\\n")
    >>> graph, leader = popsweep.Contacts(path="met.csv"), popsweep.ListedLeaders(names=["a"])
    >>> run = popsweep.simulate(graph=graph, leaders=leader, horizon=20)
    """

    time_per_tick: Positive | None = None
    duration: bool | None = None
    dates: Literal["day_first", "month_first", "year_first", "numbers"] | None = None
    ordered: bool | None = None
    year: Annotated[int, Field(ge=1, le=9999)] | None = None

    def _timing(self) -> dict[str, Any]:
        keys = "duration", "dates", "ordered", "year"
        return {"timed": True} | {key: getattr(self, key) for key in keys}

    @cached_property
    def _ticks(self) -> tuple[np.ndarray, float]:
        """Return each contact's first and last tick from 0, and the time that makes one."""
        times = self._listing.times
        gaps = np.diff(np.unique(times))
        step = self.time_per_tick or (float(f"{gaps.min():.6g}") if len(gaps) else 1.0)
        if np.ptp(times) / step > 2**52:
            raise ModelError(f"graph.time_per_tick={step:g} is too short for the file's times.")
        # A time such as 0.3 must not fall short of three steps of 0.1.
        rounding = 1e-9 + 4 * np.spacing(np.abs(times).max()) / step
        starts, ends = (times - times.min()) / step
        first = np.floor(starts + rounding)
        ticks = np.array([first, np.maximum(np.ceil(ends - rounding) - 1, first)], np.int64)
        if _BYTES_PER_CONTACT * float(np.ptp(ticks, axis=0).sum(dtype=float)) > self.limit_mb * 1e6:
            problem = f"At graph.time_per_tick={step:g}, the contacts fill more ticks than"
            raise beyond_limit(problem, self.limit_mb)
        return ticks, step

    def notes(self, agents: int = 0) -> Sequence[str]:
        ticks, step = self._ticks
        note = (
            f"{self.path.name}: a tick is {step:g} of its time, so it lasts {ticks.max() + 1} ticks"
        )
        return [*super().notes(), note]

    def movement(self, agents: int, rng: np.random.Generator) -> Movement:
        (ticks, _) = self._ticks
        (speakers, listeners) = self._listing.ends
        lengths = ticks[1] - ticks[0] + 1
        rows = np.column_stack([ticks[0], listeners, speakers]).repeat(lengths, axis=0)
        rows[:, 0] += np.arange(len(rows)) - (lengths.cumsum() - lengths).repeat(lengths)
        given = self._listing.weights
        weights = np.ones(len(rows)) if given is None else given.repeat(lengths)
        if not self.directed:
            rows = np.vstack([rows, rows[:, [0, 2, 1]]])
            weights = np.tile(weights, 2)
        is_link = (rows[:, 1] != rows[:, 2]) & (weights > 0)
        rows, places = np.unique(rows[is_link], axis=0, return_inverse=True)
        sums: Any = UNWEIGHTED if given is None else np.bincount(places.ravel(), weights[is_link])
        links = unlinked(self.size(agents), rows[:, 2].astype(np.uint32), sums)
        cursor_and_rows = np.r_[0, rows[:, 0], rows[:, 1]]
        return Movement(links, np.array([ticks.max() + 1.0]), np.empty((0, 0)), cursor_and_rows)

    @staticmethod
    def rewire(tick: int, movement: Movement, rng: np.random.Generator) -> None:
        links = movement.links
        total = len(movement.links.sources)
        ticks = movement.integers[1 : 1 + total]
        listeners = movement.integers[1 + total :]
        now = (tick - 1) % int(movement.params[0])
        place = movement.integers[0] if now else 0
        for agent in range(len(links.first)):
            links.first[agent] = place
            while place < total and ticks[place] == now and listeners[place] == agent:
                place += 1
            links.last[agent] = place
        movement.integers[0] = place
