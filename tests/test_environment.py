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
@pytest.mark.filterwarnings("ignore:.*space maximum value is infinity")  # Tolls have no cap.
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


@pytest.mark.parametrize(
    "given",
    [
        {"control": "price"},
        {"every": 0},
        {"most": "1"},
        {"render_mode": "ansi"},
        {"bounds": 3},
        {"bounds": (1, 0)},
        {"seed": -1},
    ],
)
def test_bad_arguments_are_named(given):
    with pytest.raises(popsweep.ModelError, match=f"^{next(iter(given))}="):
        popsweep.Environment(MODEL, **given)


@pytest.fixture
def registered():
    gymnasium.register("Team-v0", entry_point="popsweep:Environment", kwargs={"model": MODEL})
    yield "Team-v0"
    del gymnasium.registry["Team-v0"]


def test_it_is_made_from_an_id(registered):
    assert gymnasium.make(registered, render_mode=None).reset(seed=0)[1] == {"t": 0}
    filming = gymnasium.make(registered, render_mode="rgb_array_list")
    filming.reset(seed=0)
    filming.step(filming.action_space.high)
    first, second = filming.render()
    assert first.shape == second.shape == (512, 640, 3) and (first != second).any()


def test_its_seed_is_that_of_the_first_episode():
    def episodes(environment, **seed):
        environment.reset(**seed)
        first = environment.step([1])[0]
        environment.reset()
        return [first.tolist(), environment.step([1])[0].tolist()]

    first, second = episodes(popsweep.Environment(MODEL, seed=3))
    assert [first, second] == episodes(popsweep.Environment(MODEL), seed=3) and first != second


WITHIN_BOUNDS = {
    "tasks": {},
    "matrix": {"game": popsweep.MatrixGame(A=[[1, 30], [10, 2]], self_play=False), "travel": 30},
    "groups": {"game": popsweep.PublicGoods()},
    "roads": {"game": popsweep.GridCity(side=3), "agents": 200},
    "given": {"game": TOLLS, "bounds": (0, 1000)},
}


@pytest.mark.parametrize("name", WITHIN_BOUNDS)
def test_it_works_under_the_standard_wrappers(name):
    inner = popsweep.Environment(MODEL, rule=popsweep.Logit(), **WITHIN_BOUNDS[name])
    low, high = inner.observation_space.low, inner.observation_space.high
    wrappers = gymnasium.wrappers
    outer = wrappers.RescaleObservation(wrappers.RescaleAction(inner, -1.0, 1.0), -1.0, 1.0)
    outer = wrappers.RecordEpisodeStatistics(wrappers.FrameStackObservation(outer, 2))
    outer.reset(seed=0)
    for action in 1, -1, 0, 1, 1:
        frames, *_, info = outer.step(np.array([action], float))
        truth = np.r_[inner.simulation.q, inner.simulation.x]
        np.testing.assert_allclose(low + (frames[-1] + 1) / 2 * (high - low), truth, atol=1e-9)
    assert info["episode"]["l"] == 5
