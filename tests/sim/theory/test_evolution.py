"""The Moran process, births on graphs, rare mutations and hitting times."""

from itertools import permutations

import networkx as nx
import numpy as np
import pytest

import sim

FITTER = sim.MatrixGame(A=[[1, 1], [0, 0]])
BIRTHS = sim.ImitateNeighbour(update="birth_death", selection=0.1)


@pytest.mark.parametrize("mutants", [1, 3, 9])
def test_morans_formula(mutants):
    found = sim.fixation(game=FITTER, rule=sim.Moran(selection=1), agents=10, mutants=mutants)
    assert found.probability.item() == pytest.approx((1 - 2.0**-mutants) / (1 - 2.0**-10))


@pytest.mark.long
def test_a_star_amplifies_selection_and_a_ring_does_not():
    star = sim.fixation(game=FITTER, rule=BIRTHS, graph=nx.star_graph(9))
    ring = sim.fixation(game=FITTER, rule=BIRTHS, graph=nx.cycle_graph(10), mutants=2)
    assert star.probability.item() == pytest.approx(0.1818629, abs=1e-7)
    assert ring.probability.item() == pytest.approx((1 - 1.1**-2) / (1 - 1.1**-10))


@pytest.mark.long
@pytest.mark.parametrize("game", [sim.MatrixGame(A=[[3, 0], [1, 1]]), sim.PublicGoods(size=3)])
@pytest.mark.parametrize("mutants", [1, 3])
def test_sampled_births_agree_with_the_whole_chain(game, mutants):
    graph = nx.DiGraph(nx.lollipop_graph(3, 3))
    graph.add_edge(5, 0)
    rule = sim.ImitateNeighbour(update="birth_death", selection=0.8)
    parts = {"game": game, "rule": rule, "graph": graph, "mutants": mutants}
    exact, sampled = sim.fixation(**parts), sim.fixation(runs=20_000, **parts)
    assert abs(exact.probability - sampled.probability) < 4 * sampled.error
    assert sampled.time.item() == pytest.approx(exact.time.item(), rel=0.1)


def test_a_fitness_that_is_not_positive_is_refused():
    with pytest.raises(sim.ModelError, match=r"lower rule\.selection"):
        sim.fixation(game=sim.MatrixGame(A=-np.eye(2)), rule=sim.Moran(selection=5), agents=10)


def test_win_stay_lose_shift_prevails():
    game, rule = sim.RepeatedGame(self_play=False), sim.Fermi(temperature=1)
    law = sim.rare_mutation_law(game=game, rule=rule, agents=100).probability
    found = dict(zip(law.strategy_name.values, law.values.round(5), strict=True))
    names = "win-stay lose-shift", "always defect", "grim"
    assert [found[name] for name in names] == [0.98473, 0.00677, 0.00548]


@pytest.mark.parametrize("rule", [sim.Fermi(temperature=0.5), sim.Moran(selection=0.7)])
def test_all_pairs_at_once_are_each_pairs_fixation(rule):
    game = sim.MatrixGame(A=np.random.default_rng(1).random((3, 3)), self_play=False)
    found, steps = sim.rare_mutation_law(game=game, rule=rule, agents=12), np.zeros((3, 3))
    for mutant, resident in permutations(range(3), 2):
        one = sim.fixation(game=game, rule=rule, agents=12, mutant=mutant, resident=resident)
        assert found.log_fixation[mutant, resident].item() == pytest.approx(one.log_probability)
        steps[resident, mutant] = one.probability
    law = found.probability.values
    assert law @ steps == pytest.approx(law * steps.sum(axis=1))


def test_under_strong_selection_the_law_is_still_gibbs():
    """In a potential game every way out of a strict equilibrium underflows, and balance holds."""
    peaks = 1 + np.arange(256) * 1e-5
    game, rule = sim.MatrixGame(A=np.diag(peaks), self_play=False), sim.Fermi(temperature=0.005)
    found = sim.rare_mutation_law(game=game, rule=rule, agents=40)
    weights = np.exp((peaks - peaks.max()) * 40 / 2 / 0.005 * 38 / 40)
    assert np.nanmax(found.log_fixation) < -800
    assert found.probability.values == pytest.approx(weights / weights.sum(), rel=1e-6)


def test_a_rule_that_innovates_has_no_rare_mutation_law():
    with pytest.raises(sim.ModelError, match="strategies that nobody plays"):
        sim.rare_mutation_law(game=FITTER, rule=sim.Logit(), agents=10)


@pytest.mark.parametrize(("agents", "time"), [(20, 114.6335), (50, 1350.899), (100, 87830.67)])
def test_the_time_to_escape(agents, time):
    game, rule = sim.MatrixGame(A=[[2, 0], [0, 1]]), sim.Logit(temperature=0.25)
    found = sim.hitting_time(game=game, rule=rule, start=[0, agents], target=[agents, 0])
    assert found.time.item() == pytest.approx(time, rel=1e-6)


def test_a_hitting_time_with_three_strategies_solves_the_generators_equations():
    A, agents = np.array([[0, -2, 1], [1, 0, -2], [-2, 1, 0]]), 6
    states = [(a, b, agents - a - b) for a in range(agents + 1) for b in range(agents + 1 - a)]
    Q, unit = np.zeros((len(states), len(states))), np.eye(3, dtype=int)
    for row, counts in enumerate(states):
        weights = np.exp(A @ counts / agents / 0.5)
        for i, j in (pair for pair in permutations(range(3), 2) if counts[pair[0]]):
            column = states.index(tuple(counts - unit[i] + unit[j]))
            Q[row, column] = counts[i] * weights[j] / weights.sum()
    Q -= np.diag(Q.sum(axis=1))
    kept = np.array([state != (3, 1, 2) for state in states])
    plain = np.linalg.solve(Q[kept][:, kept], -np.ones(kept.sum()))[0]
    parts = {"game": sim.MatrixGame(A=A), "rule": sim.Logit(temperature=0.5)}
    found = sim.hitting_time(start=states[0], target=(3, 1, 2), **parts)
    assert found.time.item() == pytest.approx(plain)


def test_a_target_that_may_never_be_hit_takes_for_ever():
    parts = {"game": FITTER, "rule": sim.Moran(), "start": [1, 4]}
    assert sim.hitting_time(target=[5, 0], **parts).time == np.inf
    with pytest.raises(sim.ModelError, match="must sum to 5"):
        sim.hitting_time(target=[5, 1], **parts)
