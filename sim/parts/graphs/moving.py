"""Robots that wander in a square."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from sim.parts.graphs.base import Movement, MovingGraph
from sim.parts.graphs.links import Links, from_edges, unlinked
from sim.parts.part import Fraction, Positive
from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.compiler.helpers import helper

_X, _Y, _HEADING_X, _HEADING_Y, _SORTED_X, _SORTED_Y = _ROWS = range(6)


class Moving(MovingGraph):
    """Agents who wander in the unit square, bounce off its walls, and hear those within range.

    Parameters
    ----------
    speed
        The distance that an agent covers in a tick.
    range
        The distance up to which agents hear each other.
    turning
        The chance, at each tick, of a new and uniformly random heading.

    Examples
    --------
    >>> run = popsweep.simulate(graph=popsweep.Moving(range=0.2), agents=200, horizon=20)
    """

    speed: Annotated[float, Field(ge=0, le=1)] = 0.005
    range: Positive = 0.04
    turning: Fraction = 0.05

    bytes_per_edge = 50

    def expected_edges(self, agents: int) -> float:
        return min(math.pi * self.range**2, 1.0) * agents * (agents - 1)

    def draw(self, agents: int, rng: np.random.Generator) -> Links:
        from scipy.spatial import KDTree

        pairs = KDTree(rng.random((agents, 2))).query_pairs(self.range, output_type="ndarray")
        return from_edges(agents, pairs[:, 0], pairs[:, 1], directed=False)

    def movement(self, agents: int, rng: np.random.Generator) -> Movement:
        reals = np.zeros((len(_ROWS), agents))
        reals[[_X, _Y]] = rng.random((agents, 2)).T
        angles = rng.uniform(0, 2 * np.pi, agents)
        reals[[_HEADING_X, _HEADING_Y]] = np.cos(angles), np.sin(angles)
        side = max(int(min(1 / self.range, math.sqrt(agents))), 1)
        room = int(min(2 * self.expected_edges(agents) + 20 * agents + 5000, agents**2)) + agents
        links = unlinked(agents, np.zeros(room, np.uint32))
        params = np.array([self.speed, self.range, self.turning, side])
        return Movement(links, params, reals, np.zeros(2 * agents + side**2 + 2, np.int64))

    @staticmethod
    def rewire(tick: int, movement: Movement, rng: np.random.Generator) -> None:
        speed = movement.params[0]
        if tick > 1 and speed > 0:
            _wander(movement.reals, movement.params, rng)
        if tick == 1 or speed > 0:
            _sort_into_cells(movement)
            _link_within_range(movement)


@helper
def _wander(reals: Table, params: Vector, rng: np.random.Generator) -> None:
    speed = params[0]
    turning = params[2]
    for agent in range(reals.shape[1]):
        if rng.random() < turning:
            angle = 2 * math.pi * rng.random()
            reals[_HEADING_X, agent] = math.cos(angle)
            reals[_HEADING_Y, agent] = math.sin(angle)
        for axis in range(2):
            place = reals[_X + axis, agent] + speed * reals[_HEADING_X + axis, agent]
            if not 0 <= place <= 1:
                place = -place if place < 0 else 2 - place
                reals[_HEADING_X + axis, agent] *= -1
            reals[_X + axis, agent] = place


@helper
def _sort_into_cells(movement: Movement) -> None:
    """Sort the agents into the cells of a grid.

    The integers hold the agents in order of cell, each agent's cell, and where cells start.
    """
    reals = movement.reals
    side = int(movement.params[3])
    agents = movement.reals.shape[1]
    order = movement.integers[:agents]
    cells = movement.integers[agents : 2 * agents]
    starts = movement.integers[2 * agents :]
    for cell in range(len(starts)):
        starts[cell] = 0
    for agent in range(agents):
        column = min(int(reals[_X, agent] * side), side - 1)
        cells[agent] = min(int(reals[_Y, agent] * side), side - 1) * side + column
        starts[cells[agent] + 2] += 1
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    for agent in range(agents):
        place = starts[cells[agent] + 1]
        starts[cells[agent] + 1] += 1
        order[place] = agent
        reals[_SORTED_X, place] = reals[_X, agent]
        reals[_SORTED_Y, place] = reals[_Y, agent]


@helper
def _link_within_range(movement: Movement) -> None:
    """Link the agents who are within range of each other.

    A cell is at least as wide as the range, so only the nine around an agent matter.
    """
    links = movement.links
    xs = movement.reals[_SORTED_X]
    ys = movement.reals[_SORTED_Y]
    reach = movement.params[1] ** 2
    side = int(movement.params[3])
    agents = len(xs)
    order = movement.integers[:agents]
    starts = movement.integers[2 * agents :]
    count = np.uint64(0)
    for here in range(np.uint64(agents)):
        agent = order[here]
        x = xs[here]
        y = ys[here]
        line, column = divmod(movement.integers[agents + agent], side)
        if count + agents > len(links.sources):
            raise MemoryError("the agents have far more links than expected")
        links.first[agent] = count
        for near in range(max(line - 1, 0), min(line + 2, side)):
            start = starts[near * side + max(column - 1, 0)]
            stop = starts[near * side + min(column + 2, side)]
            for there in range(np.uint64(start), np.uint64(stop)):
                links.sources[count] = order[there]
                is_near = (xs[there] - x) ** 2 + (ys[there] - y) ** 2 <= reach
                count += np.uint64(is_near & (there != here))
        links.last[agent] = count
