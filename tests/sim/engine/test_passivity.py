"""Seeded property tests of the identities in the paper's appendix."""

import math

import numpy as np
import pytest

import sim
from sim.engine.dynamics.dynamic import Dynamic
from sim.engine.passivity import passivity_terms
from sim.plan.rules import ruleset_of
from tests import oracle
from tests.planning import plan_of

PASSIVE = [sim.Smith(scale=1e-3), sim.CapacitySmith(scale=1e-3), sim.BNN(scale=1e-3), sim.Logit()]


class ByQuadrature(sim.TaskGame):
    @staticmethod
    def work_rate(q, x, params):
        return 3.44 * math.tanh(0.018 * q) * x**0.91


class Shrinking(sim.TaskGame):
    @staticmethod
    def work_rate(q, x, params):
        return 50 * x * q / (1 + q * q)


def states(count=40, size=3):
    rng = np.random.default_rng(7)
    return zip(rng.uniform(20, 220, (count, size)), rng.dirichlet([3] * size, count), strict=True)


def gradient(function, point, step):
    steps = step * np.eye(len(point))
    return np.array([(function(point + h) - function(point - h)) / (2 * step) for h in steps])


@pytest.mark.parametrize("rule", PASSIVE, ids=lambda rule: type(rule).__name__)
@pytest.mark.parametrize("size", [2, 3, 5])
def test_rules_are_delta_passive(rule, size):
    params, model = (
        rule.packed_parameters(),
        plan_of(game=sim.MatrixGame(A=np.eye(size)), rule=rule),
    )
    for p, x in states(size=size):
        velocity = Dynamic(model).flow(p, x)
        by_payoff = gradient(lambda p, x=x: rule.storage(p, x, params), p, 1e-4)
        by_share = gradient(lambda x, p=p: rule.storage(p, x, params), x, 1e-6)
        (dissipated,) = passivity_terms(model, ruleset_of(model), p[None], p[None], x[None], 1)[
            "dissipation"
        ]
        assert rule.storage(p, x, params) >= 0
        assert abs(velocity.sum()) < 1e-12
        np.testing.assert_allclose(by_payoff, velocity, atol=1e-7)
        assert dissipated == pytest.approx(by_share @ velocity, rel=1e-3, abs=1e-7)
        assert dissipated <= 0


def test_the_game_is_delta_antipassive():
    game = sim.TrashCollection()
    for q, x in states():
        excess = 3.44 * np.tanh(0.018 * q) * x**0.91 - game.w
        by_share = gradient(lambda x, q=q: game.antistorage(q[None], x[None])[0], x, 1e-6)
        by_backlog = gradient(lambda q, x=x: game.antistorage(q[None], x[None])[0], q, 1e-4)
        np.testing.assert_allclose(by_share, excess, atol=1e-6)
        assert by_backlog @ -excess <= 0
    rest = game.equilibrium()
    assert game.antistorage(rest.q[None], rest.x[None]) == pytest.approx(0, abs=1e-12)


def test_any_work_rate_gets_the_same_storage_and_equilibrium_as_the_closed_form():
    q, x = map(np.array, zip(*states(), strict=True))
    ours, closed = ByQuadrature(), sim.TrashCollection()
    np.testing.assert_allclose(ours.antistorage(q, x), closed.antistorage(q, x), rtol=1e-6)
    np.testing.assert_allclose(ours.equilibrium(), closed.equilibrium())


def test_a_work_rate_against_assumption_1_is_refused():
    with pytest.raises(sim.ModelError, match="Assumption 1"):
        sim.simulate(game=Shrinking())


def test_stored_terms():
    run = sim.simulate(agents=200, horizon=300)
    gaps = np.maximum(run.q.values[:, :, None] - run.q.values[:, None, :], 0)
    storage = (gaps**2 * run.x.values[:, None, :]).sum(axis=(1, 2)) / 800
    states = zip(run.q.values, run.x.values, strict=True)
    dissipated = [oracle.smith_dissipation(1 / 400, q, x) for q, x in states]
    np.testing.assert_allclose(run.storage, storage)
    np.testing.assert_allclose(run.dissipation, dissipated, rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(run.lyapunov, run.rate * storage + run.antistorage)


@pytest.mark.parametrize("rule", PASSIVE[:3], ids=lambda rule: type(rule).__name__)
def test_the_lyapunov_function_falls_along_the_ode(rule):
    path = sim.mean_field(rule=rule, clock=sim.Constant(rate=0.3), horizon=2000)
    assert path.lyapunov.diff("time").max() < 1e-9
    assert path.lyapunov[-1] < 1e-2 * path.lyapunov[0]
