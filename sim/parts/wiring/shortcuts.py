"""New links, placed to cut the mean lag.

A link changes one row of the averaging matrix, so the Sherman–Morrison formula gives its effect.

References
----------
J. Sherman and W. J. Morrison (1950). Adjustment of an inverse matrix corresponding to a change in
one element of a given matrix. Annals of Mathematical Statistics 21, 124–127.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from sim.parts.graphs.links import Links, adjacency, averaging_matrix, from_edges, link_ends
from sim.parts.part import Count
from sim.parts.wiring.base import Wiring
from sim.runtime.compiler.arrays import Flags, Table, Vector
from sim.runtime.errors import ModelError
from sim.runtime.progress import progress

_MOST_PASSES = 4
Link = tuple[int, int]
"""A speaker and a listener."""


class Shortcuts(Wiring):
    """Add the one-way links that cut the lag most.

    The best link is added again and again, and then any that has a better place is moved. A new
    link weighs as much as its listener's mean one.

    Parameters
    ----------
    count
        How many links are added.
    reach
        The most hops that a new link spans, in either direction. By default, any.
    listeners
        The most listeners that an agent gains. By default, any.

    Examples
    --------
    >>> ring = popsweep.Model(graph=popsweep.Ring(), agents=50)
    >>> popsweep.design_network(ring, wiring=popsweep.Shortcuts(count=5)).number_of_edges()
    105
    """

    count: Annotated[int, Field(ge=0)] = 30
    reach: Count | None = None
    listeners: Count | None = None

    adds_links = True
    most_agents = 10_000

    def check(self, agents: int, edges: float, leaders: int) -> None:
        super().check(agents, edges, leaders)
        self._require_room(agents * min(self.listeners or agents, agents - 1), "at most")

    def _room(self, allowed: Table) -> int:
        return int(allowed.sum(axis=0).clip(max=self.listeners or len(allowed)).sum())

    def _require_room(self, room: int, limit: str) -> None:
        if self.count > room:
            keys = [f"wiring.{key}={value}" for key, value in self if key != "count" and value]
            given = f" with {' and '.join(keys)}" if keys else ""
            raise ModelError(
                f"wiring.count={self.count}, but there is room for {limit} {room} new links{given}."
            )

    def rewired(self, links: Links, is_leader: Flags, rng: np.random.Generator) -> Links:
        allowed = self._allowed(links)
        self._require_room(self._room(allowed), "only")
        with progress("placing shortcuts") as advance:
            search = _Search(links, is_leader, allowed, self.listeners or links.agents)
            for _ in range(self.count):
                best = search.best()
                assert best
                search.toggle(best[0])
                advance()
            for _ in range(_MOST_PASSES):
                moves = 0
                for link in list(search.added):
                    moves += search.move(link)
                    advance()
                if not moves:
                    break
        speakers, listeners = np.c_[link_ends(links), np.reshape(search.added, (-1, 2)).T].astype(
            int
        )
        weights = np.r_[links.weights, search.units[listeners[links.edges :]]]
        return from_edges(
            links.agents, speakers, listeners, True, weights if len(links.weights) else None
        )

    def bytes_needed(self, agents: float, edges: float) -> float:
        return 12 * agents**2

    def _allowed(self, links: Links) -> Table:
        """Return which links may be added, by listener and speaker."""
        hears = adjacency(links).astype(bool)
        near = np.eye(links.agents, dtype=bool)
        either_way = hears + hears.T
        for _ in range(self.reach or 0):
            grown = near | (either_way @ near)
            if np.array_equal(near, grown):
                break
            near = grown
        allowed = (near if self.reach else True) & ~hears.toarray()
        np.fill_diagonal(allowed, False)
        return allowed


class _Change(NamedTuple):
    """G gains the outer product of these."""

    column: Vector
    row: Vector


class _Search:
    """G[i, j] counts the visits to j of the walk from i, until it meets a leader.

    Its row sums are the lags. A link changes one row of the averaging matrix, and so G by rank one.
    """

    def __init__(self, links: Links, is_leader: Flags, allowed: Any, most_listeners: int) -> None:
        from scipy.linalg import inv

        system = -averaging_matrix(links, is_leader).toarray(order="F")
        system[np.diag_indices(links.agents)] += 1
        self._green = inv(system, overwrite_a=True, check_finite=False)
        self._green[:, is_leader] = 0
        self._lags = self._green.sum(axis=1)
        self._visits = self._green.sum(axis=0)
        self._heard = (links.last - links.first).astype(float)
        totals = adjacency(links).sum(axis=1)
        self.units = np.where(totals > 0, totals / np.maximum(self._heard, 1), 1)
        self._allowed = allowed
        self._room = np.full(links.agents, most_listeners)
        self.added: list[Link] = []

    def toggle(self, link: Link) -> None:
        """Add the link, or take it away again."""
        from scipy.linalg.blas import dger

        change = self._change(link)
        self._green = dger(1.0, *change, a=self._green, overwrite_a=True)
        self._lags, self._visits = self._sums_after(change)
        self._book(link)

    def move(self, link: Link) -> bool:
        """Move a link if another does better in its place, and return whether it moved."""
        change = self._change(link)
        self._book(link)
        best = self.best(change)
        self._book(link)
        if (
            best is None
            or best[1] <= change.column.sum() * change.row.sum() + 1e-9 * self._lags.sum()
        ):
            return False
        self.toggle(link)
        self.toggle(best[0])
        return True

    def best(self, change: _Change | None = None) -> tuple[Link, float] | None:
        """Return the best link to add, with what it takes off the summed lag.

        No speaker is better to hear than a leader, which bounds each listener's gain, so most
        listeners need no look.
        """
        change = change or _Change(*np.zeros((2, len(self._lags))))
        lags, visits = self._sums_after(change)
        returns = self._green.diagonal() + change.column * change.row
        spread = self._heard + returns + (returns == 0)
        bounds = visits * (lags - 1) / spread
        order = np.argsort(-bounds, kind="stable")
        found = None
        start = 0
        while start < len(order) and (found is None or bounds[order[start]] > found[1]):
            rows = order[start : start + min(start + 4, 128)]
            back = self._green.T[rows] + np.outer(change.row[rows], change.column)
            gains = visits[rows, None] * (lags[rows, None] - 1 - lags) / (spread[rows, None] - back)
            gains[~(self._allowed[rows] & (self._room > 0))] = -np.inf
            top = gains.max()
            if top > (found[1] if found else -np.inf):
                lines, speakers = np.nonzero(gains >= top - 1e-11 * abs(top))
                least_used = self._room[speakers].argmax()
                found = (int(speakers[least_used]), int(rows[lines[least_used]])), top
            start += len(rows)
        return found

    def _change(self, link: Link) -> _Change:
        """Update the Green's function by Sherman and Morrison's formula.

        It uses P G = G − I on the followers.
        """
        (speaker, listener) = link
        green = self._green
        sign = 1 if self._allowed[listener, speaker] else -1
        row = green[speaker] - green[listener]
        row[listener] += 1
        if not green[listener, listener]:  # What a leader hears changes no lag.
            return _Change(0 * row, 0 * row)
        return _Change(
            green[:, listener].copy(), row / (sign * self._heard[listener] + 1 - row[listener])
        )

    def _sums_after(self, change: _Change) -> tuple[Vector, Vector]:
        column, row = change
        return self._lags + column * row.sum(), self._visits + row * column.sum()

    def _book(self, link: Link) -> None:
        speaker, listener = link
        sign = 1 if self._allowed[listener, speaker] else -1
        self._allowed[listener, speaker] = sign < 0
        self._heard[listener] += sign
        self._room[speaker] -= sign
        (self.added.append if sign > 0 else self.added.remove)(link)
