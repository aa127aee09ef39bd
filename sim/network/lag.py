"""How slowly a graph passes on its leaders' readings under consensus."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sim.compiler.arrays import Flags, Vector
from sim.graphs.links import Links, adjacency
from sim.network.krylov import Reduction

MOST_ENTRIES_TO_FACTORISE = 4e8
MOST_FOLLOWERS_FOR_DENSE = 50


class Lag(NamedTuple):
    mean: float
    """The followers' mean hitting time of the leaders."""
    spectral_radius: float
    """Of the followers' block of the averaging matrix."""


def lag_of_reduction(reduction: Reduction, is_leader: Flags) -> Lag:
    return Lag(float(reduction.lags[~is_leader].mean()), _radius(reduction.hessenberg))


def lag_of_links(links: Links, is_leader: Flags) -> Lag:
    """Solve (I − P) ℓ = 1. The largest eigenvalue of (I − P)⁻¹ is 1 / (1 − radius)."""
    from scipy import sparse
    from scipy.sparse import linalg

    followers = np.flatnonzero(~is_leader)
    weights = sparse.diags_array(1 / (links.last - links.first)[followers])
    block = weights @ adjacency(links)[followers][:, followers]
    system = sparse.eye_array(len(followers)) - block
    if len(followers) * _bandwidth(block) < MOST_ENTRIES_TO_FACTORISE:
        solve = linalg.splu(system.tocsc(), permc_spec="MMD_AT_PLUS_A").solve
    else:
        solve = partial(_solve_iteratively, system)
    lags = solve(np.ones(len(followers)))
    if len(followers) <= MOST_FOLLOWERS_FOR_DENSE:
        return Lag(float(lags.mean()), _radius(block.toarray()))
    inverse = linalg.LinearOperator(system.shape, solve, dtype=float)
    largest = linalg.eigs(inverse, k=1, v0=lags, tol=1e-7, return_eigenvectors=False)
    return Lag(float(lags.mean()), float(1 - 1 / abs(largest[0])))


def _bandwidth(matrix: Any) -> int:
    """Bounds the fill of a factorisation. It is small on lattices, where iteration is slow."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    place = np.argsort(reverse_cuthill_mckee(matrix.tocsr()))
    rows, columns = matrix.nonzero()
    return int(np.abs(place[rows] - place[columns]).max(initial=0))


def _radius(matrix: np.ndarray) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def _solve_iteratively(system: object, right_side: Vector) -> Vector:
    from scipy.sparse.linalg import lgmres

    solution, failed = lgmres(system, right_side, rtol=1e-8, maxiter=10_000)
    if failed:
        raise ArithmeticError("the equations for the lag did not converge")
    return solution
