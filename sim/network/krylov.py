"""The reduced form of consensus.

Let P average over the links, with the leaders' rows and columns zeroed, and let f mark the
followers. Their estimates obey u ← P u + (f − P f) y for the leaders' reading y, so u never
leaves the Krylov space of (P, f). Arnoldi's method gives that space a short basis.

Nothing here calls BLAS, so the result does not depend on the number of threads.
"""

import math
from typing import NamedTuple

import numpy as np

from sim.compiler.arrays import Flags, Table, Vector
from sim.compiler.helpers import helper
from sim.compiler.jit import compiled
from sim.graphs.links import Links

TOLERANCE = 1e-11
"""The largest error in any estimate, as a fraction of the largest jump in a reading."""
MOST_MODES = 160
MOST_BASIS_ENTRIES = 60_000_000


class Reduction(NamedTuple):
    """Follower k's estimate is `basis[k] @ z`, and z ← `hessenberg @ z` + the leaders' input.

    The modes are orthogonal, with mean square 1 over the followers. The first is f itself.
    """

    basis: Table
    hessenberg: Table
    lags: Vector

    def mixing(self) -> Table:
        """The update of z, with the leaders' reading as a last input."""
        from_leaders = np.eye(len(self.hessenberg))[0] - self.hessenberg[:, 0]
        return np.column_stack([self.hessenberg, from_leaders])


def reduce_consensus(links: Links, is_leader: Flags) -> Reduction | None:
    """The smallest basis that meets TOLERANCE, or None if the direct update is cheaper."""
    agents, followers = links.agents, int((~is_leader).sum())
    break_even = math.isqrt(links.edges + 4 * agents)
    most = min(break_even, MOST_MODES, max(MOST_BASIS_ENTRIES // agents, 2))
    # Rows that are never written take no memory.
    modes, hessenberg = np.empty((most + 1, agents)), np.zeros((most + 1, most))
    modes[0] = ~is_leader
    for size in range(1, most + 1):
        _average(links, links.is_complete, is_leader, modes[size - 1], modes[size])
        hessenberg[: size + 1, size - 1] = _orthogonalise(modes, size, followers)
        # Each tick adds the error `leak` × the last coordinate, and an error lives for one lag.
        leak = hessenberg[size, size - 1] * np.abs(modes[size]).max()
        square = hessenberg[:size, :size].copy()
        response = _impulse_response(square, TOLERANCE / max(leak, 1e-300))
        if len(response):
            lags = _combine(modes, response[:-1])
            if leak * response[-1] * lags.max() <= TOLERANCE:
                return Reduction(modes[:size].T.copy(), square, lags)
    return None


@compiled
def _average(links: Links, complete: bool, is_leader: Flags, vector: Vector, out: Vector) -> None:
    everyone = vector.sum() if complete else 0.0
    for agent in range(len(vector)):
        sources = links.sources[links.first[agent] : links.last[agent]]
        if is_leader[agent]:
            out[agent] = 0.0
        elif complete:
            out[agent] = (everyone - vector[agent]) / len(sources)
        else:
            total = 0.0
            for source in sources:
                total += vector[source]
            out[agent] = total / len(sources)


@helper
def _dot(a: Vector, b: Vector) -> float:
    """Four running sums: nearly as fast as SIMD, in an order that is the same everywhere."""
    s0 = s1 = s2 = s3 = 0.0
    for block in range(len(a) // 4):
        i = 4 * block
        s0 += a[i] * b[i]
        s1 += a[i + 1] * b[i + 1]
        s2 += a[i + 2] * b[i + 2]
        s3 += a[i + 3] * b[i + 3]
    for i in range(len(a) // 4 * 4, len(a)):
        s0 += a[i] * b[i]
    return s0 + s1 + s2 + s3


@compiled
def _orthogonalise(modes: Table, size: int, followers: int) -> Vector:
    """Gram–Schmidt, twice over, on row `size`. Return its column of the Hessenberg matrix."""
    new, column = modes[size], np.zeros(size + 1)
    for _ in range(2):
        for index in range(size):
            old = modes[index]
            overlap = _dot(old, new) / followers
            column[index] += overlap
            for agent in range(len(new)):
                new[agent] -= overlap * old[agent]
    column[size] = math.sqrt(_dot(new, new) / followers)
    if column[size] > 0:
        for agent in range(len(new)):
            new[agent] /= column[size]
    return column


@compiled
def _impulse_response(hessenberg: Table, limit: float) -> Vector:
    """Σ_t Hᵗe₁, followed by Σ_t |last entry of Hᵗe₁|. Empty if the latter passes `limit`."""
    size = len(hessenberg)
    state, following, sums = np.zeros(size), np.zeros(size), np.zeros(size + 1)
    state[0] = 1.0
    for _ in range(2_000_000):
        sums[size] += abs(state[size - 1])
        if not sums[size] <= limit:
            break
        for row in range(size):
            sums[row] += state[row]
            following[row] = _dot(hessenberg[row], state)
        state, following = following, state
        if _dot(state, state) < 1e-34:
            return sums
    return sums[:0]


@compiled
def _combine(modes: Table, weights: Vector) -> Vector:
    total = np.zeros(modes.shape[1])
    for index in range(len(weights)):
        for agent in range(len(total)):
            total[agent] += weights[index] * modes[index, agent]
    return total
