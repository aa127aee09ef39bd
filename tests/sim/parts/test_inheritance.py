"""A subclass with another kernel loses what was said of its parent's."""

import numpy as np
import pytest

import sim
from sim.plan.notes import notes_on
from tests.planning import plan_of

INFORMED = {"estimator": sim.Perfect(), "clock": sim.Constant(), "agents": 100}


class Subsidy(sim.MatrixGame):
    @staticmethod
    def payoff(t, q, x, params, out):
        out[0], out[1] = 0.4 - x[0], -x[1]


class Contrary(sim.Smith):
    @staticmethod
    def probability(current, target, p, x, params):
        return params[0] * x[target] * max(p[current] - p[target], 0.0)


class Echo(sim.Consensus):
    @staticmethod
    def update(now, held, table, params):
        for agent in range(len(table)):
            for task in range(len(now.payoffs)):
                heard = held[sim.neighbours(now, agent)[0], task]
                table[agent, task] = now.payoffs[task] if now.is_leader[agent] else heard


def test_a_matrix_game_with_another_payoff_has_its_own_equilibrium():
    game, rule = Subsidy(A=-np.eye(2)), sim.Smith(scale=0.3)
    points = sim.rest_points(game, rule)
    np.testing.assert_allclose(points.x, [[0.7, 0.3]], atol=1e-7)
    assert not points.complete
    run = sim.simulate(game=game, rule=rule, horizon=300, **INFORMED)
    assert run.x_star.isnull().all()
    np.testing.assert_allclose([run.x_nearest, run.x_tail], [[0.7, 0.3]] * 2, atol=0.011)
    assert "LinearGame.equilibrium" in notes_on(plan_of(game=game))[-1]


def test_other_numbers_for_the_same_kernel_count_as_a_change():
    class Doubled(sim.MatrixGame):
        def parameters(self):
            return [self.matrix * [2, 1]]

    points = sim.rest_points(Doubled(A=-np.eye(2)), sim.Smith(scale=0.3))
    np.testing.assert_allclose(points.x, [[1 / 3, 2 / 3]], atol=1e-7)


def test_a_subclass_with_the_same_kernels_keeps_everything():
    class Named(sim.MatrixGame):
        yardstick_name = "regret"

    class Gentle(sim.Smith):
        scale: float = 0.1

    assert sim.rest_points(Named(A=-np.eye(2)), Gentle()).complete
    assert (Gentle.monotone, Gentle.reads_shares) == (True, False)


def test_a_rules_flags_lapse_until_they_are_stated_again():
    class Restated(Contrary):
        monotone = True

    class Back(Contrary):
        probability = staticmethod(sim.Smith.probability)

    assert (Contrary.monotone, Contrary.reads_shares, Contrary().rests_at) == (False, True, None)
    assert (Restated.monotone, Restated.reads_shares) == (True, True)
    assert (Back.monotone, Back.reads_shares, Back().rests_at) == (True, False, "nash")


def test_an_inherited_storage_function_is_not_stored():
    game = sim.MatrixGame(A=-np.eye(2), x0=[0.6, 0.4])
    run = sim.simulate(game=game, rule=Contrary(scale=0.5), horizon=100, **INFORMED)
    assert run.x[-1, 0] == 1
    assert run.storage.isnull().all()
    assert "the clock still reads it" in notes_on(plan_of(rule=Contrary()))[0]


def test_consensus_with_another_update_takes_the_direct_path():
    parts = {"graph": sim.ErdosRenyi(p=0.5), "agents": 200, "horizon": 5}
    assert sim.simulate(**parts).estimator_path == "reduced"
    assert sim.simulate(estimator=Echo(), **parts).estimator_path == "direct"


def test_a_task_game_with_another_work_rate_falls_back_on_the_general_theory():
    class Linear(sim.TrashCollection):
        @staticmethod
        def work_rate(q, x, params):
            return 0.1 * q * x

    assert Linear.antistorage is sim.TaskGame.antistorage
    assert Linear.factors is sim.TaskGame.factors
    assert Linear().equilibrium().q[0] == pytest.approx(35)


def test_a_sample_that_asks_its_neighbours_gets_a_graph():
    class Local(sim.Sample):
        @staticmethod
        def estimate(now, agent, params, out):
            return len(sim.neighbours(now, agent)) > 0

    assert Local().uses_graph
    assert not sim.Sample().uses_graph
