"""Exact laws where the chances of switching are too small for floating point."""

import numpy as np
import pytest

import sim
from sim.theory.finite import stationary
from sim.theory.finite.log_levels import log_stationary
from sim.theory.finite.rates import Switching
from tests.planning import plan_of

THREE = sim.MatrixGame(A=[[6, 0, 0], [5, 7, 5], [0, 5, 8]])


class OwnFermi(sim.Rule):
    @staticmethod
    def probability(current, target, p, x, params):
        return x[target] / (1 + np.exp(p[current] - p[target]))


def fix(A, rule, agents, graph=None, **more):
    return sim.fixation(game=sim.MatrixGame(A=A, **more), rule=rule, agents=agents, graph=graph)


def test_fixation_past_the_range_of_floats():
    found = fix([[0, 11000], [10000, 0]], sim.Fermi(temperature=1), 5)
    assert found.probability == pytest.approx(1)
    found = fix([[3, 0], [5, 1]], sim.Fermi(temperature=1e-4), 50, self_play=False)
    assert found.log_probability == pytest.approx(-770_000)


@pytest.mark.long
def test_fixation_on_a_graph_past_the_range_of_floats():
    """On a ring, a constant loss of 1 in each game makes a walk with a constant bias."""
    for temperature in 1, 1e-3:
        rule = sim.ImitateNeighbour(temperature=temperature)
        found = fix([[0, 0], [1, 1]], rule, 6, sim.Ring())
        exact = -np.logaddexp.reduce(np.arange(6) / temperature)
        assert found.log_probability == pytest.approx(exact)


def test_a_logit_law_whose_rates_underflow():
    game = sim.MatrixGame(A=[[4000, 0], [3000, 2000]])
    law = sim.stationary_law(game=game, rule=sim.Logit(temperature=1), agents=30)
    likeliest = law.isel(state=law.probability.argmax("state"))
    assert likeliest.counts.values.tolist() == [0, 30]
    assert likeliest.probability == pytest.approx(1)


def test_a_users_rule_that_underflows_is_refused_where_that_matters():
    assert fix([[0, 0], [1, 1]], OwnFermi(), 5).probability == pytest.approx(
        1 / np.exp(range(5)).sum()
    )
    with pytest.raises(sim.ModelError, match="OwnFermi are too small for floating point"):
        fix([[0, 11000], [10000, 0]], OwnFermi(), 5)


def informed(rule, agents):
    return plan_of(
        game=THREE, rule=rule, agents=agents, estimator=sim.Perfect(), clock=sim.Constant()
    )


@pytest.mark.parametrize(
    "rule", [sim.Fermi(temperature=0.7), sim.Logit(temperature=0.7)], ids=["Fermi", "Logit"]
)
def test_a_rules_logarithms_are_those_of_its_kernel(rule):
    counts = np.array([[3.0, 2, 1], [6, 0, 0], [0, 1, 5]])
    faint = rule.model_copy(update={"mutation": 1e-200})  # It takes the kernel's way.
    rates, by_kernel = (
        np.exp(Switching(informed(one, 6)).log_rates(counts)) for one in (rule, faint)
    )
    np.testing.assert_allclose(rates, by_kernel, rtol=1e-12, atol=1e-100)


def test_the_solver_in_logarithms_agrees_with_the_plain_one():
    model = informed(sim.Logit(temperature=1.5), 9)
    law = stationary.find_stationary_law(model)
    moves = stationary.moves_of(Switching(model).log_rates(1.0 * law["counts"]), law["counts"])
    weights = np.exp(log_stationary(moves, law["counts"][:, 0]))
    np.testing.assert_allclose(weights / weights.sum(), law["probability"], rtol=1e-10)


def test_too_many_states_are_refused_with_the_real_limit():
    game, rule = sim.MatrixGame(A=np.eye(4).tolist()), sim.Logit()
    with pytest.raises(sim.ModelError, match=r"176,851 states.* up to agents=77,"):
        sim.stationary_law(game=game, rule=rule, agents=100)
    fits = plan_of(game=game, rule=rule, agents=77, estimator=sim.Perfect())
    assert stationary.count_states(fits) == 82_160
    with pytest.raises(sim.ModelError, match="agents=78 makes"):
        sim.stationary_law(game=game, rule=rule, agents=78)
