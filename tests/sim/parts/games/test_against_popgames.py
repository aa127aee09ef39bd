"""Two of popgames' own examples, in distribution."""

import numpy as np
import popgames
import pytest

import sim
from tests.games import RIDE_HAILING, TOLLS

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("default")]

SEEDS, HORIZON = range(120), 12


def process():
    return popgames.PoissonRevisionProcess(1.0, popgames.revision_protocol.Smith(scale=0.1))


def assert_alike(game, peer, agents):
    theirs = []
    for seed in SEEDS:
        q0 = {"q0": np.array([game.q0]).T} if game.q0 else {}
        peer.reset(x0=game.initial_shares()[:, None], seed=seed, **q0)
        log = peer.run(T_sim=HORIZON)
        theirs.append([*log.x[:, -1], *(log.q[:, -1] if game.q0 else [])])
    parts = {"rule": sim.Smith(scale=0.1), "estimator": sim.Perfect(), "clock": sim.Constant()}
    runs = [sim.simulate(game=game, agents=agents, horizon=HORIZON, seed=s, **parts) for s in SEEDS]
    ours = np.array([[*run.x[-1], *run.q[-1][: len(game.q0)]] for run in runs])
    error = np.sqrt((ours.var(axis=0) + np.var(theirs, axis=0)) / len(SEEDS))
    assert (abs(ours.mean(axis=0) - np.mean(theirs, axis=0)) < 4 * error).all()
    np.testing.assert_allclose(ours.std(axis=0), np.std(theirs, axis=0), rtol=0.35)


def test_ride_hailing():
    def payoff(x):
        return np.array(RIDE_HAILING.Q) @ x + np.array([RIDE_HAILING.r]).T

    game = popgames.PopulationGame(2, [3, 3], payoff, masses=[2, 1])
    mechanism = popgames.PayoffMechanism(h_map=payoff, n=6)
    peer = popgames.Simulator(game, mechanism, [process(), process()], [200, 100])
    assert_alike(RIDE_HAILING, peer, 300)


def test_urban_traffic():
    M, C = np.array(TOLLS.M, float), np.array(TOLLS.C, float)

    def drift(q, x):
        overload = C @ x - np.array([TOLLS.capacity]).T
        return np.maximum(overload, 0) - q * np.maximum(-overload, 0)

    game = popgames.SinglePopulationGame(5, fitness_function=lambda x: -M @ x)
    mechanism = popgames.PayoffMechanism(h_map=lambda q, x: -M @ x - C.T @ q, w_map=drift, n=5, d=2)
    assert_alike(TOLLS, popgames.Simulator(game, mechanism, process(), 100), 100)
