"""The terms of the paper's Lyapunov argument, along a trajectory.

A rule is δ-passive with the storage function S, and a game δ-antipassive with the antistorage
function L (Fox and Shamma, 2013). Their sum, with S weighted by the rate, is the Lyapunov function.

References
----------
S. Park (2024). Learning equilibrium with estimated payoffs in population games. arXiv:2407.06328.

M. J. Fox and J. S. Shamma (2013). Population games, stable games, and passivity. Games 4, 561–583.
"""

import numpy as np

from sim.parts.games.base import on_copies
from sim.parts.inheritance import stale_owner
from sim.parts.rules.ruleset import Ruleset
from sim.plan.plan import Plan
from sim.plan.rules import has_storage
from sim.plan.support import has_absences
from sim.plan.variables import sample_times
from sim.runtime.compiler.arrays import Table, Vector
from sim.runtime.compiler.jit import compiled_in_place


def passivity_terms(
    plan: Plan,
    rules: Ruleset,
    q: Table,
    p: Table,
    x: Table,
    rate: Vector,
    x_kind: Table | None = None,
) -> dict[str, Vector]:
    """Return S, L, ∇ₓS·V and λS + L at the recorded ticks.

    They are NaN where a rule has no S or the game no L.
    """
    terms = np.full((2, len(x)), np.nan)
    storage, dissipated = terms
    is_stale = any(stale_owner(type(rule), "storage") for rule in plan.all_rules)
    if has_storage(plan) and not is_stale:
        within = plan.game.populations.among_present(x) if has_absences(plan) else x / rules.masses
        _rule_terms(rules, p, within, np.empty((len(x), 0)) if x_kind is None else x_kind, terms)
    ticks, games = zip(*plan.game.phases(), strict=True)
    cuts = np.searchsorted(sample_times(plan.horizon, plan.record_every), ticks[1:])
    parts = zip(games, np.split(q[:, : len(plan.game.q0)], cuts), np.split(x, cuts), strict=True)
    antistorage = np.concatenate(
        [on_copies(game.antistorage, states, shares) for game, states, shares in parts]
    )
    return {
        "storage": storage,
        "antistorage": antistorage,
        "dissipation": dissipated,
        "lyapunov": rate * storage + antistorage,
    }


@compiled_in_place
def _rule_terms(rules: Ruleset, p: Table, x: Table, x_kind: Table, out: Table) -> None:
    for line in range(len(p)):
        out[1, line] = rules.dissipation(p[line], x[line], x_kind[line])
        out[0, line] = rules.stored
