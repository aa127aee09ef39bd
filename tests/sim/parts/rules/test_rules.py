import numpy as np
import pytest

import sim
from sim.parts.rules.base import Role

GAME = sim.MatrixGame(A=np.eye(4))
RULES = {
    **{ties: sim.BestResponse(ties=ties) for ties in ("uniform", "lowest", "stick")},
    **{kind.__name__: kind() for kind in (sim.Smith, sim.BNN, sim.Logit, sim.Fermi, sim.Imitation)},
    "CapacitySmith": sim.CapacitySmith(capacity=0.5),
}
INFORMED = {"estimator": sim.Perfect(), "clock": sim.Constant()}


def row_of(rule, current, own, others, x, slack=0.0):
    rule, out = rule.fitted_to(Role(GAME, 0)), np.empty(len(x))
    payoffs = np.array(own, float), np.array(others, float)
    rule.row_kernel()(current, *payoffs, x, slack, rule.packed_parameters(), out)
    return np.where(np.arange(len(x)) == current, 0, out)


@pytest.mark.thinned(4)
@pytest.mark.parametrize("name", RULES)
def test_a_row_holds_the_probabilities_and_bounds_them_in_a_box(name):
    rng, rule = np.random.default_rng(0), RULES[name].fitted_to(Role(GAME, 0))
    for _ in range(1000):
        p, x = rng.integers(0, 3, 4) * rng.choice([1.0, 30.0, 9000.0]), rng.dirichlet(np.ones(4))
        current, params = int(rng.integers(4)), rule.packed_parameters()
        exact = [(i != current) * rule.probability(current, i, p, x, params) for i in range(4)]
        rounding = 1e-14 if name == "BNN" else 1e-300
        np.testing.assert_allclose(row_of(rule, current, p, p, x), exact, rtol=1e-11, atol=rounding)
        above, below = rng.integers(0, 2, (2, 4)) * rng.choice([1e-10, 1.0, 20.0])
        centre = x + rng.choice([0, 0.1, 1]) * (rng.dirichlet(np.ones(4)) - x)
        high, low, slack = p + above, p - below, np.abs(centre - x).max()
        assert (row_of(rule, current, high, low, centre, slack) >= np.array(exact) - 1e-12).all()
        assert (row_of(rule, current, low, high, centre, -slack) <= np.array(exact) + 1e-12).all()
        assert sum(exact) <= 1 + 1e-12 or not rule.is_normalised


@pytest.mark.parametrize(
    ("ties", "expected"), [("uniform", [0.5, 0, 0]), ("lowest", [1, 0, 0]), ("stick", [0, 0, 0])]
)
def test_payoffs_that_are_equal_on_paper_tie(ties, expected):
    for p in [0.3, -1, 0.1 + 0.2], [0, -1, 0.1 + 0.2 - 0.3], [1e9 + 0.3, 0, 1e9 + 0.1 + 0.2]:
        assert row_of(RULES[ties], 2, p, p, np.ones(3) / 3).tolist() == expected
    p = [0.3, -1, 0.3 + 1e-7]
    assert not row_of(RULES[ties], 2, p, p, np.ones(3) / 3).any()


def test_mutation_rests_where_it_should():
    parts = {"game": sim.MatrixGame(A=[[1, 1, 1], [0, 0, 0], [0, 0, 0]]), "horizon": 200}
    parts |= {"rule": sim.BestResponse(mutation=0.3)}
    limit = sim.mean_field(clock=sim.Constant(), **parts).x[-1]
    np.testing.assert_allclose(limit, [0.8, 0.1, 0.1], atol=1e-4)
    np.testing.assert_allclose(sim.simulate(**INFORMED, **parts).x_tail, limit, atol=0.01)


def test_a_rule_with_a_mutation_of_its_own_gets_no_second():
    class Own(sim.Smith):
        mutation: float = 0.5

    assert (Own().added_mutation, sim.Smith(mutation=0.5).added_mutation) == (0, 0.5)


def test_best_response_cycles_on_shapleys_triangle():
    game = sim.MatrixGame(A=[[0, -2, 1], [1, 0, -2], [-2, 1, 0]], x0=[0.6, 0.3, 0.1])
    parts = {"rule": sim.BestResponse(), "clock": sim.Constant(rate=0.002), "record_every": 1}
    x = sim.mean_field(game=game, **parts).x[15_000:]
    np.testing.assert_allclose(
        [x.max("time"), x.min("time")], [[4 / 7] * 3, [1 / 7] * 3], atol=2e-3
    )


def test_best_response_slides_into_a_mixed_equilibrium():
    game = sim.MatrixGame(A=[[-2, 2], [0, 1]], x0=[0.9, 0.1])
    path = sim.mean_field(game=game, rule=sim.BestResponse(), clock=sim.Constant(), horizon=50)
    np.testing.assert_allclose(path.x[1:, 0], 1 / 3, atol=2e-3)


def test_smith_keeps_a_dominated_strategy_alive():
    d = 0.47
    A = [[0, -2, 1, 1], [1, 0, -2, -2], [-2, 1, 0, 0], [-2 - d, 1 - d, -d, -d]]
    game, clock = sim.MatrixGame(A=A, x0=[0.6, 0.2, 0.1, 0.1]), sim.Constant(rate=0.1)
    path = sim.mean_field(game=game, rule=sim.Smith(scale=0.1), clock=clock, record_every=1)
    assert float(path.x[15_000:, 3].max()) == pytest.approx(0.0512, abs=1e-4)
