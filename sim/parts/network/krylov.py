"""The reduced form of consensus.

Let P average over the links, with the leaders' rows and columns zeroed, and let f mark the
followers. Their estimates obey u ← P u + (f − P f) y for the leaders' reading y, so u never leaves
the Krylov space of (P, f). Arnoldi's method gives that space a short basis.

Nothing here calls BLAS, so the result does not depend on the number of threads.

References
----------
W. E. Arnoldi (1951). The principle of minimized iterations in the solution of the matrix eigenvalue
problem. Quarterly of Applied Mathematics 9, 17–29.
"""

import math
from typing import NamedTuple

import numpy as np

from sim.parts.graphs.links import Links
from sim.runtime.compiler.arrays import Flags, Table, Vector
from sim.runtime.compiler.helpers import helper
from sim.runtime.compiler.jit import compiled_in_parallel, compiled_in_place

TOLERANCE = 1e-11
"""The largest error in any estimate, as a fraction of the largest jump in a reading."""
MOST_MODES = 160
MOST_BASIS_ENTRIES = 90_000_000
_LEAST_EFFORT = 10**8
_TICKS_OF_EFFORT = 5000


class Reduction(NamedTuple):
    """Follower k's estimate is `basis[k] @ z`, and z ← `hessenberg @ z` + the leaders' input.

    The modes are orthogonal, with mean square 1 over the followers. The first is f itself.
    """

    basis: Table
    hessenberg: Table
    lags: Vector

    def mixing(self) -> Table:
        """Return the update of z, with the leaders' reading as a last input."""
        from_leaders = np.eye(len(self.hessenberg))[0] - self.hessenberg[:, 0]
        return np.column_stack([self.hessenberg, from_leaders])


def reduce_consensus(links: Links, is_leader: Flags) -> Reduction | None:
    """Return the smallest basis that meets TOLERANCE, or None if the direct update is cheaper."""
    agents = links.agents
    followers = int((~is_leader).sum())
    break_even = math.isqrt(links.edges + 4 * agents)
    most = min(break_even, MOST_MODES, max(MOST_BASIS_ENTRIES // agents, 2))
    # Rows that are never written take no memory.
    modes = np.empty((most + 1, agents))
    hessenberg = np.zeros((most + 1, most))
    modes[0] = ~is_leader
    # Behind a bottleneck, errors take millions of ticks to fade. That is not worth following.
    effort = np.array([_LEAST_EFFORT + _TICKS_OF_EFFORT * links.edges], float)
    for size in range(1, most + 1):
        _average(links, links.is_complete, is_leader, modes[size - 1], modes[size])
        column = np.zeros(size + 1)
        work = np.zeros((3, size))
        _orthogonalise(modes, size, followers, column)
        hessenberg[: size + 1, size - 1] = column
        # Each tick adds the error `leak` × the last coordinate, and an error lives for one lag.
        leak = hessenberg[size, size - 1] * np.abs(modes[size]).max()
        square = hessenberg[:size, :size].copy()
        spill = _impulse_response(square, TOLERANCE / max(leak, 1e-300), work, effort)
        if effort[0] <= 0:
            return None
        if spill < np.inf:
            lags = np.einsum("m,ma->a", work[0], modes[:size])
            if leak * spill * lags.max() <= TOLERANCE:
                return Reduction(modes[:size].T.copy(), square, lags)
    return None


@compiled_in_parallel
def _average(links: Links, complete: bool, is_leader: Flags, vector: Vector, out: Vector) -> None:
    everyone = 0.0
    for agent in range(len(vector) * complete):
        everyone += vector[agent]
    for agent in range(len(vector)):
        sources = links.sources[links.first[agent] : links.last[agent]]
        if is_leader[agent]:
            out[agent] = 0.0
        elif complete:
            out[agent] = (everyone - vector[agent]) / len(sources)
        elif len(links.weights):
            total = weight = 0.0
            for link in range(links.first[agent], links.last[agent]):
                total += links.weights[link] * vector[links.sources[link]]
                weight += links.weights[link]
            out[agent] = total / weight
        else:
            total = 0.0
            for source in sources:
                total += vector[source]
            out[agent] = total / len(sources)


@helper
def _dot(a: Vector, b: Vector) -> float:
    """Return a dot product.

    Four running sums are nearly as fast as SIMD, and their order is the same everywhere.
    """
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


@compiled_in_place
def _orthogonalise(modes: Table, size: int, followers: int, column: Vector) -> None:
    """Orthogonalise row `size` by Gram–Schmidt, twice over.

    Fill its column of the Hessenberg matrix.
    """
    new = modes[size]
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


@compiled_in_place
def _impulse_response(hessenberg: Table, limit: float, work: Table, effort: Vector) -> float:
    """Return Σ_t |last entry of Hᵗe₁|, or infinity beyond `limit`. Σ_t Hᵗe₁ is left in `work[0]`.

    The multiplications are taken off `effort[0]`, and it gives up when none are left.
    """
    sums = work[0]
    state = work[1]
    following = work[2]
    spill = 0.0
    state[0] = 1.0
    while effort[0] > 0:
        effort[0] -= hessenberg.size + 20
        spill += abs(state[-1])
        if not spill <= limit:
            break
        for row in range(len(state)):
            sums[row] += state[row]
            following[row] = _dot(hessenberg[row], state)
        state, following = following, state
        if _dot(state, state) < 1e-34:
            return spill
    return np.inf
