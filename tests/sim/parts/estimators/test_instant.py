"""Estimates that are late, or formed when revising."""

import itertools

import networkx as nx
import numpy as np
import pytest

import sim
from sim.parts.rules.base import Role
from tests.games import Rivals
from tests.helpers import step_through
from tests.planning import plan_of

COORDINATION = sim.MatrixGame(A=[[1, 0], [0, 1.2]])


@pytest.mark.parametrize("delay", [0, 1, 7, 100])
def test_delayed_holds_the_payoffs_of_an_earlier_tick(delay):
    model = plan_of(estimator=sim.Delayed(delay=delay), clock=sim.Constant(), agents=90, horizon=30)
    history = []
    for tick, run_state, trace in step_through(model):
        history.append(trace.p[0])
        held = history[tick - delay] if tick - delay >= 1 else np.zeros(3)
        np.testing.assert_array_equal(run_state.sampler.beliefs.table[:, :3], [held])
        assert trace.estimate_error[0] == pytest.approx(np.linalg.norm(held - trace.p[0]))
    assert not model.uses_graph


@pytest.mark.parametrize("size", [1, 16, 17, 5000])
def test_a_samples_error_is_that_of_a_multinomial(size):
    game = sim.MatrixGame(A=np.eye(4), x0=[0.5, 0.3, 0.2, 0])
    parts = {"rule": sim.Smith(scale=1e-300), "clock": sim.Constant(), "horizon": 20}
    run = sim.simulate(game=game, estimator=sim.Sample(size=size), record_every=1, **parts)
    assert float(run.estimate_error[1:].mean()) == pytest.approx((0.62 / size) ** 0.5, rel=0.02)
    assert run.edges.isnull()


class Glance(sim.Instant):
    """The same as `Neighbourhood`, through what a plug-in has."""

    @staticmethod
    def estimate(now, agent, params, out):
        heard = sim.neighbours(now, agent)
        for other in heard:
            now.shares[now.strategies[other]] += 1 / len(heard)
        sim.payoffs_if(now, now.shares, out)
        return True


@pytest.mark.parametrize("graph", [sim.Ring(degree=4), sim.Complete()], ids=["ring", "complete"])
def test_a_plug_in_of_the_second_kind(graph):
    parts = {"game": COORDINATION, "rule": sim.Logit(temperature=0.5), "graph": graph, "agents": 9}
    ours, theirs = (
        sim.simulate(estimator=one, clock=sim.Constant(), horizon=300, **parts)
        for one in (sim.Neighbourhood(), Glance())
    )
    np.testing.assert_array_equal(ours.x, theirs.x)
    assert ours.switches_per_agent > 20


@pytest.mark.long
def test_an_agent_who_hears_nobody_stays():
    graph = sim.GraphFunction(function=nx.empty_graph)
    parts = {"game": COORDINATION, "rule": sim.Logit(temperature=1), "clock": sim.Constant()}
    run = sim.simulate(estimator=sim.Neighbourhood(), graph=graph, agents=9, horizon=20, **parts)
    assert run.switches_per_agent == 0
    with pytest.raises(sim.ModelError, match="one population"):
        sim.simulate(game=Rivals(), estimator=sim.Neighbourhood())


def test_the_eigenvalues_of_best_experienced_payoff_in_the_centipede_game():
    """The exact mean dynamic: every outcome of the trials, through the rule's own kernel."""
    from scipy.optimize import approx_fprime, fsolve

    game = sim.BimatrixGame(
        A=[[0, 0, 0], [-1, 2, 2], [-1, 1, 4]], B=[[0, 0, 0], [3, 2, 2], [3, 5, 4]]
    )
    rule = sim.BestResponse(ties="lowest").fitted_to(Role(game, 0))

    def choices(payoffs, opponents):
        total = np.zeros(3)
        for met in map(list, itertools.product(range(3), repeat=3)):
            p = payoffs[range(3), met]
            odds = [rule.probability(-1, i, p, p, rule.packed_parameters()) for i in range(3)]
            total += opponents[met].prod() * np.array(odds)
        return total[:2]

    def velocity(z):
        x, y = (np.r_[part, 1 - part.sum()] for part in (z[:2], z[2:]))
        return np.r_[choices(np.array(game.A), y), choices(np.array(game.B).T, x)] - z

    rest = fsolve(velocity, [0.2, 0.4, 0.3, 0.4])
    np.testing.assert_allclose(rest, [0.113625, 0.501712, 0.337084, 0.419741], atol=1e-6)
    values = np.sort_complex(np.linalg.eigvals(approx_fprime(rest, velocity)))
    expected = [-1.1411 - 0.3277j, -1.1411 + 0.3277j, -0.8589 - 0.3277j, -0.8589 + 0.3277j]
    np.testing.assert_allclose(values, expected, atol=1e-4)
