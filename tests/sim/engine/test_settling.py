"""A run has not settled at an unstable rest point that it can leave."""

import numpy as np
import pytest

import sim
from tests.games import Commons, Crowding

IMITATION, SMITH = sim.Imitation(scale=0.1), sim.Smith(scale=0.1)


def settles(game, rule, rate=1.0, horizon=20, **agents):
    solve = sim.simulate if agents else sim.mean_field
    run = solve(game=game, rule=rule, clock=sim.Constant(rate=rate), horizon=horizon, **agents)
    return bool(run.settling_time.notnull())


def test_a_heteroclinic_cycle_never_settles():
    assert not settles(Commons(), IMITATION, horizon=20_000)


def test_a_state_that_starts_at_zero_cannot_leave_it():
    assert settles(Commons(q0=[0]), IMITATION, horizon=3000)


@pytest.mark.parametrize("rule", [IMITATION, SMITH, sim.Logit(temperature=0.4)], ids=str)
def test_a_slow_start_beside_the_ridge_of_a_coordination_game(rule):
    assert not settles(sim.MatrixGame(A=np.eye(2), x0=[0.501, 0.499]), rule, horizon=5)
    assert settles(sim.MatrixGame(A=-np.eye(2), x0=[0.501, 0.499]), rule, horizon=5)
    assert settles(sim.MatrixGame(A=np.eye(2), x0=[0.5, 0.5]), rule, horizon=5)


@pytest.mark.parametrize("estimator", [sim.Perfect(), sim.Delayed(delay=1)], ids=str)
def test_agents_beside_the_ridge_and_on_it(estimator):
    agents = {"agents": 1000, "estimator": estimator}
    assert not settles(sim.MatrixGame(A=np.eye(2), x0=[0.502, 0.498]), SMITH, **agents)
    assert settles(sim.MatrixGame(A=np.eye(2), x0=[0.5, 0.5]), SMITH, **agents)


def test_a_strategy_that_has_died_out_cannot_invade():
    weakly_beaten = sim.MatrixGame(A=[[0, 0, 0], [-1, -1, -1], [0, 0, 1]], x0=[0.9, 0.1, 0])
    assert settles(weakly_beaten, IMITATION, horizon=300, agents=100, estimator=sim.Perfect())


def test_the_runs_own_rate_decides():
    rule = sim.Imitation(scale=1)
    assert settles(Crowding(), rule, rate=0.3, horizon=50)
    assert not settles(Crowding(), rule, rate=0.5, horizon=50)
