"""How slowly a graph passes on its leaders' readings under consensus."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sim.parts.graphs.links import Links, averaging_matrix
from sim.parts.network.krylov import Reduction
from sim.runtime.compiler.arrays import Flags, Vector

MOST_ENTRIES_TO_FACTORISE = 4e8
MOST_FOLLOWERS_FOR_DENSE = 50
_WORST_CONDITION = 100


class Lag(NamedTuple):
    """How far the estimates of consensus lag behind the payoffs."""

    of_agent: Vector
    """The mean hitting time of the leaders."""
    spectral_radius: float
    """The spectral radius of the followers' block of the averaging matrix."""


def lag_of_reduction(reduction: Reduction, is_leader: Flags) -> Lag | None:
    """Return the lag, or None where the reduced form cannot pin the radius down.

    That happens along a one-way chain, for one.
    """
    # SciPy gives both kinds of eigenvector at once, but takes longer to import than a small run.
    values, right = np.linalg.eig(reduction.hessenberg)
    again, left = np.linalg.eig(reduction.hessenberg.T)
    top = np.abs(values).argmax()
    twin = np.abs(again - values[top]).argmin()
    if abs(left[:, twin] @ right[:, top]) < 1 / _WORST_CONDITION:
        return None
    return Lag(np.where(is_leader, 0, reduction.lags), float(abs(values[top])))


def lag_of_links(links: Links, is_leader: Flags) -> Lag:
    """Solve (I − P) ℓ = 1. The largest eigenvalue of (I − P)⁻¹ is 1 / (1 − radius)."""
    from scipy.sparse import linalg

    followers = np.flatnonzero(~is_leader)
    block = averaging_matrix(links, is_leader)[followers][:, followers]
    solve = solver_of(block)
    lags = np.zeros(links.agents)
    lags[followers] = solve(np.ones(len(followers)))
    loops = _within_components(block)
    if loops.shape[0] <= MOST_FOLLOWERS_FOR_DENSE:
        return Lag(lags, float(np.abs(np.linalg.eigvals(loops.toarray())).max(initial=0)))
    solve = solve if loops.shape == block.shape and loops.nnz == block.nnz else solver_of(loops)
    inverse = linalg.LinearOperator(loops.shape, solve, dtype=float)
    start = solve(np.ones(loops.shape[0]))
    largest = linalg.eigs(inverse, k=1, v0=start, tol=1e-7, return_eigenvectors=False)
    return Lag(lags, float(1 - 1 / abs(largest[0])))


def _within_components(block: Any) -> Any:
    """Return the block with only the links that lie on cycles.

    The others change no eigenvalue, but make them hard to compute.
    """
    from scipy.sparse.csgraph import connected_components

    _, labels = connected_components(block, connection="strong")
    entries = block.tocoo(copy=True)
    entries.data[labels[entries.row] != labels[entries.col]] = 0
    entries.eliminate_zeros()
    on_cycles = np.unique(entries.row)
    return entries.tocsr()[on_cycles][:, on_cycles]


def solver_of(block: Any, mixes_quickly: bool = False) -> Any:
    """Return a function that solves (I − block) ℓ = b.

    Where news mixes quickly, iteration does too.
    """
    from scipy.sparse import eye_array, linalg

    system = eye_array(block.shape[0]) - block
    if not mixes_quickly and block.shape[0] * _bandwidth(block) < MOST_ENTRIES_TO_FACTORISE:
        return linalg.splu(system.tocsc(), permc_spec="MMD_AT_PLUS_A").solve
    return partial(_solve_iteratively, system)


def _bandwidth(matrix: Any) -> int:
    """Return the bandwidth, which bounds the fill of a factorisation.

    It is small on lattices, where iteration is slow.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    place = np.argsort(reverse_cuthill_mckee(matrix.tocsr()))
    rows, columns = matrix.nonzero()
    return int(np.abs(place[rows] - place[columns]).max(initial=0))


def _solve_iteratively(system: object, right_side: Vector) -> Vector:
    from scipy.sparse.linalg import lgmres

    solution, failed = lgmres(system, right_side, rtol=1e-8, maxiter=10_000)
    if failed:
        raise ArithmeticError("the equations for the lag did not converge")
    return solution
