"""Every reader of the shares, while agents travel or have crashed."""

import numpy as np
import pytest

import popsweep
import sim
from tests.games import Rivals

INFORMED = sim.Model(estimator=sim.Perfect(), clock=sim.Constant(rate=0.2), agents=60, horizon=40)
AWAY = {
    "crashes": {"faults": sim.Crashed(fraction=0.05, stop=30)},
    "travel": {"travel": 5},
}
A = np.array([[9.0, 0], [1, 4]])
WITHOUT_SELF = sim.MatrixGame(A=A, self_play=False)


def logit_storage(p, y):
    sigma = np.exp((p - p.max()) / 10)
    return 10 * y @ np.log(y * sigma.sum() / sigma)


@pytest.mark.parametrize("solve", [sim.simulate, sim.mean_field])
@pytest.mark.parametrize("away", AWAY)
def test_the_storage_function_is_that_of_those_who_are_there(away, solve):
    run = solve(INFORMED, game=Rivals(), rule=sim.Logit(), **AWAY[away])
    x, p = run.x.values[2], run.q.values[2]
    assert x.sum() < 2.99
    first = 2 * logit_storage(p[:3], x[:3] / x[:3].sum())
    second = logit_storage(p[3:], x[3:] / x[3:].sum())
    assert run.storage[2] == pytest.approx(first + second)
    assert run.lyapunov[2] == pytest.approx(0.2 * (first + second))
    assert run.storage.min() >= 0 and run.dissipation.max() <= 1e-6
    assert "storage function" not in run.notes


def test_with_nobody_there_the_shares_count_as_even():
    run = sim.simulate(INFORMED, rule=sim.Logit(), faults=sim.Crashed(fraction=1))
    assert run.storage[0] == pytest.approx(logit_storage(run.q.values[0], np.full(3, 1 / 3)))
    assert popsweep.standard_figures(run).keys() >= {"simplex", "composition"}


@pytest.mark.parametrize("solve", [sim.simulate, sim.mean_field])
@pytest.mark.parametrize("away", AWAY)
def test_nobody_meets_itself(away, solve):
    run = solve(INFORMED, game=WITHOUT_SELF, rule=sim.Logit(), record_every=1, **AWAY[away])
    assert run.x.sum("strategy").min() < 0.99
    np.testing.assert_allclose(run.q, (60 * run.x.values @ A.T - A.diagonal()) / 59, atol=1e-12)


def test_the_equilibrium_of_those_who_are_left_has_no_self_play():
    hawks = np.array([[-2.0, 2], [0, 1]])
    game, half = sim.MatrixGame(A=hawks, self_play=False), sim.Crashed(fraction=0.5)
    run = sim.simulate(INFORMED, game=game, faults=half, agents=20)
    # Among the 10 who are left, h hawks earn −2 (h − 1) + 2 (10 − h), and doves 10 − h − 1.
    np.testing.assert_allclose(run.x_star, np.array([13 / 3, 17 / 3]) / 20)
    np.testing.assert_allclose(run.q_star, (17 / 3 - 1) / 19)


@pytest.mark.parametrize(("ticks", "present"), [({"start": 10**19}, 1), ({"stop": 10**19}, 0.5)])
@pytest.mark.parametrize("solve", [sim.simulate, sim.mean_field])
def test_a_huge_tick_never_comes(solve, ticks, present):
    run = solve(INFORMED, faults=sim.Crashed(fraction=0.5, **ticks))
    np.testing.assert_allclose(run.x.sum("strategy"), present)


@pytest.mark.parametrize("kind", [sim.Liars, sim.Blinded, sim.Stubborn])
def test_nor_does_it_for_other_faults(kind):
    model = sim.Model(agents=60, horizon=20, graph=sim.Ring())
    huge, late = (sim.simulate(model, faults=kind(fraction=0.5, start=t)) for t in (10**19, 99))
    np.testing.assert_array_equal(huge.x, late.x)


def test_a_huge_period_is_refused():
    with pytest.raises(sim.ModelError, match=r"estimator\.period"):
        sim.Consensus(period=10**19)


def test_the_figures_show_those_who_are_there():
    run = sim.simulate(INFORMED, start=[2] * 60, faults=sim.Crashed(fraction=0.5, stop=20))
    figures = popsweep.standard_figures(run)
    assert figures["composition"].axes[0].get_ylim()[1] >= run.x.max()
    path = figures["simplex"].axes[0].lines[0].get_xydata()
    np.testing.assert_allclose(path[:, 1], np.sqrt(3) / 2 * run.x[:, 2] / run.x.sum("strategy"))
