"""Exact laws of finite populations, beside EGTtools. Each side starts from the bare game."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import sim
from benchmarks.measure import Row, side_by_side, speedup

_AGENTS = 100
_SAME = 1e-8


class _Loners(sim.GroupGame):
    """Public goods in which the third strategy stays out, for a fixed payoff."""

    def group_payoff(self, strategy: int, partners: Any) -> float:
        players = partners[0] + partners[1] + 1
        if strategy == 2 or players == 1:
            return 1.0
        return float(3 * (partners[0] + (strategy == 0)) / players - (strategy == 0))


def laws() -> Iterator[Row]:
    """Time the exact stationary laws against EGTtools."""
    try:
        import egttools.analytical
    except ImportError:
        return
    yield _rare_mutations(egttools)
    yield _group_game(egttools)


def _rare_mutations(egttools: Any) -> Row:
    def matrix(seed: int) -> np.ndarray:
        return np.random.default_rng(seed).random((64, 64))

    def ours(seed: int) -> Any:
        game = sim.MatrixGame(A=matrix(seed), self_play=False)
        rule = sim.Fermi(temperature=10)
        return sim.rare_mutation_law(game=game, rule=rule, agents=_AGENTS).probability.values

    def theirs(seed: int) -> Any:
        game = egttools.games.Matrix2PlayerGameHolder(64, matrix(seed))
        chain = egttools.analytical.PairwiseComparison(_AGENTS, game)
        steps, _ = chain.calculate_transition_and_fixation_matrix_sml(0.1)
        return egttools.utils.calculate_stationary_distribution(steps.T)

    return _compared("The rare-mutation law of 64 strategies", ours, theirs)


def _group_game(egttools: Any) -> Row:
    """Return a mutation of theirs always changes the strategy, and nobody draws itself to copy."""
    agents = 60
    their_mutation = 0.01
    odds = their_mutation / (1 - their_mutation) * 3 * (agents - 1) / (2 * agents)
    game = _Loners(size=5, strategy_names=("cooperate", "defect", "stay out"))
    table = np.zeros((3, egttools.calculate_nb_states(5, 3)))
    for column in range(table.shape[1]):
        group = egttools.sample_simplex(column, 5, 3).astype(int)
        for own in np.flatnonzero(group).tolist():
            table[own, column] = game.group_payoff(own, group - np.eye(3, dtype=int)[own])

    def ours(seed: int) -> Any:
        rule = sim.Fermi(temperature=1 + seed, mutation=odds / (1 + odds))
        law = sim.stationary_law(game=game, rule=rule, agents=agents)
        return law.probability.values[np.lexsort(-law.counts.values.T[::-1])]

    def theirs(seed: int) -> Any:
        held = egttools.games.MatrixNPlayerGameHolder(3, 5, table)
        chain = egttools.analytical.PairwiseComparison(agents, held)
        steps = chain.calculate_transition_matrix(1 / (1 + seed), their_mutation)
        return egttools.utils.calculate_stationary_distribution(steps.T)

    return _compared("The stationary law of a group game", ours, theirs)


def _compared(work: str, ours: Any, theirs: Any) -> Row:
    gap = np.abs(ours(0) - theirs(0)).max()
    mine, other = side_by_side(ours, theirs, rounds=3)
    row = speedup(f"{work}, against EGTtools", mine, other, 5, f"; within {gap:.0e}")
    return row._replace(met=row.met and gap < _SAME)
