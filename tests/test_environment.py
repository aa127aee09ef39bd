"""The Gymnasium environment."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import popsweep
from tests.games import TOLLS

MODEL = popsweep.Model(agents=150, horizon=45, record_every=1)
CYCLE = popsweep.MatrixGame(A=[[0, -1, 1], [1, 0, -1], [-1, 1, 0]])


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
@pytest.mark.parametrize("control", ["rate", "incentive"])
@pytest.mark.parametrize("changes", [{}, {"game": CYCLE}, {"game": TOLLS, "mean_field": True}])
def test_it_passes_the_checker(control, changes):
    check_env(popsweep.Environment(MODEL, control, **changes), skip_render_check=True)


def test_rewards_add_up_to_the_cost():
    environment, rewards, is_over = popsweep.Environment(MODEL), [], False
    environment.reset(seed=2)
    while not is_over:
        observation, reward, _, is_over, _ = environment.step([0.1])
        rewards.append(reward)
    run = popsweep.simulate(MODEL, clock=popsweep.Constant(rate=0.1), seed=2)
    assert -np.dot(rewards, [10, 10, 10, 10, 5]) == pytest.approx((run.b - run.b_star)[1:].sum())
    np.testing.assert_array_equal(observation, np.r_[run.q[-1], run.x[-1]])
    with pytest.raises(popsweep.ModelError, match="reset"):
        environment.step([0.1])


def make():
    return popsweep.Environment(MODEL, "incentive", every=20)


@pytest.mark.parametrize("is_async", [False, pytest.param(True, marks=pytest.mark.long)])
def test_it_works_in_vector_environments(is_async):
    if is_async:
        environments = gymnasium.vector.AsyncVectorEnv([make] * 2, context="spawn")
    else:
        environments = gymnasium.vector.SyncVectorEnv([make] * 2)
    environments.reset(seed=5)
    steps = [environments.step(np.zeros((2, 3))) for _ in range(5)]
    environments.close()
    for place, seed in enumerate([5, 6]):
        np.testing.assert_array_equal(
            steps[2][0][place, 3:], popsweep.simulate(MODEL, seed=seed).x[-1]
        )
    assert [step[3].all() for step in steps] == [False, False, True, False, False]


@pytest.mark.parametrize("given", [{"control": "price"}, {"every": 0}, {"most": -1}])
def test_bad_arguments_are_named(given):
    with pytest.raises(popsweep.ModelError, match=f"^{next(iter(given))}="):
        popsweep.Environment(MODEL, **given)
