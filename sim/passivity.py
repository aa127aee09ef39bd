"""The terms of the paper's Lyapunov argument, along a trajectory."""

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.compiler.jit import compiled
from sim.model import Model
from sim.rules.base import Probability, Storage, dissipation


def passivity_terms(model: Model, q: Table, x: Table, rate: Vector) -> dict[str, Vector]:
    """S, L, ∇ₓS·V and λS + L. All but L are NaN if the rule has no storage function."""
    kernels, params = model.kernels(), model.rule.packed_parameters()
    storage, dissipated = _rule_terms(kernels.probability, kernels.storage, params, q, x)
    antistorage = model.game.antistorage(q, x)
    return {
        "storage": storage,
        "antistorage": antistorage,
        "dissipation": dissipated,
        "lyapunov": rate * storage + antistorage,
    }


@compiled
def _rule_terms(
    probability: Probability, storage: Storage, params: Vector, q: Table, x: Table
) -> Table:
    terms, work = np.empty((2, len(q))), np.empty((2, x.shape[1]))
    for row in range(len(q)):
        terms[0, row] = storage(q[row], x[row], params)
        terms[1, row] = dissipation(probability, storage, q[row], x[row], params, work)
    return terms
