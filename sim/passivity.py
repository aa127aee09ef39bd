"""The terms of the paper's Lyapunov argument, along a trajectory."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sim.compiler.arrays import Table, Vector
from sim.compiler.jit import linked
from sim.games.base import on_copies
from sim.inheritance import stale_owner
from sim.model import Model
from sim.rules.ruleset import Ruleset, combined_kernels, dissipation
from sim.variables import sample_times

_Terms = Callable[[Ruleset, Table, Table, Table], None]


def passivity_terms(model: Model, q: Table, p: Table, x: Table, rate: Vector) -> dict[str, Vector]:
    """S, L, ∇ₓS·V and λS + L at the recorded ticks. NaN where a rule has no S or the game no L."""
    rules, (row, stored) = model.ruleset(), combined_kernels(model.population_rules)
    within = x if (rules.masses == 1).all() else x / rules.masses[rules.population_of]
    storage, dissipated = terms = np.empty((2, len(x)))
    linked(_rule_terms, _Terms, _row=row, _storage=stored)(rules, p, within, terms)
    if any(stale_owner(type(rule), "storage") for rule in model.population_rules):
        terms[:] = np.nan
    ticks, games = zip(*model.game.phases(), strict=True)
    cuts = np.searchsorted(sample_times(model.horizon, model.record_every), ticks[1:])
    parts = zip(games, np.split(q[:, : len(model.game.q0)], cuts), np.split(x, cuts), strict=True)
    antistorage = np.concatenate(
        [on_copies(game.antistorage, states, shares) for game, states, shares in parts]
    )
    return {
        "storage": storage,
        "antistorage": antistorage,
        "dissipation": dissipated,
        "lyapunov": rate * storage + antistorage,
    }


_row: Any = None
_storage: Any = None


def _rule_terms(rules: Ruleset, p: Table, x: Table, out: Table) -> None:
    for line in range(len(p)):
        out[0, line], out[1, line] = dissipation(_row, _storage, rules, p[line], x[line])
