"""Each law of waiting against renewal theory, under a rate that changes."""

import numpy as np
import pytest
from scipy import stats

import sim
from tests.helpers import step_through
from tests.parts import Counter
from tests.planning import plan_of

INFORMED = {"estimator": sim.Perfect(), "game": sim.MatrixGame(A=np.eye(2))}
STEPS = {"rate": 0.31, "times": [3, 5, 6], "rates": [1.7, 0, 0.05]}
SUMMED_RATE = np.cumsum([0, 0.31, 0.31, 0.31, 1.7, 1.7, 0, 0.05, 0.05])


class Contrarian(sim.AgentRule):
    @staticmethod
    def choose(now, agent, own, params):
        return int(now.x[0] > now.x[1])


class Wobbly(sim.Steps):
    @staticmethod
    def wait(is_first, rng, params):
        return 2 * (1 - rng.random())


def memories(clock, agents=4000, **parts):
    model = plan_of(rule=Counter(), clock=clock, agents=agents, horizon=8, **INFORMED | parts)
    return np.array(
        [
            run_state.sampler.rules.protocols[0].memories.copy()
            for _, run_state, _ in step_through(model)
        ]
    )


def at_least(law, rings, summed):
    """The chance of this many rings or more."""
    if law == "exponential":
        return stats.poisson.sf(rings - 1, summed)
    if law == "erlang":
        return np.mean(
            [stats.poisson.sf(3 * rings - done - 1, 3 * summed) for done in range(3)], axis=0
        )
    if law == "own":
        return (
            stats.irwinhall.cdf(summed / 2, rings) if hasattr(stats, "irwinhall") else pytest.skip()
        )
    return np.clip(summed - rings + 1, 0, 1) if law == "periodic" else 1.0 * (summed >= rings)


@pytest.mark.parametrize("pace", [1, 0.6])
@pytest.mark.parametrize("law", ["exponential", "erlang", "periodic", "synchronous", "own"])
def test_the_number_of_rings_has_the_renewal_law(law, pace):
    keys = STEPS | {"relative_rates": [pace]}
    counts = memories(Wobbly(**keys) if law == "own" else sim.Steps(waiting=law, stages=3, **keys))
    for rings in range(1, 9):
        expected = at_least(law, rings, pace * SUMMED_RATE)
        error = np.sqrt(expected * (1 - expected) / 4000) + 3e-4 * (expected > 0)
        assert (abs((counts[..., 0] >= rings).mean(axis=1) - expected) <= 4.2 * error).all()


def test_rings_come_at_the_instant_when_the_sum_is_reached():
    last = memories(sim.Steps(waiting="synchronous", **STEPS), agents=5)[:, 0, 1]
    np.testing.assert_allclose(last[4:6], [3 + 1.07 / 1.7, 3 + 3.07 / 1.7])


def test_a_broadcast_delays_each_agents_rings_by_its_distance():
    clock = sim.Adaptive(gamma=0.5, epsilon=1e9, waiting="synchronous")
    model = plan_of(graph=sim.Ring(), clock=clock, agents=12, horizon=30, estimator=sim.Perfect())
    summed = np.zeros(12)
    for _, run_state, _ in step_through(model):
        assert run_state.sampler.candidates == np.floor(summed).sum()
        summed += run_state.sampler.schedule.recent[run_state.sampler.schedule.hops]
    assert len(set(np.floor(summed))) > 1


def test_agents_who_ring_together_decide_on_the_state_before():
    game, clock = (
        sim.MatrixGame(A=np.eye(2), x0=[0.6, 0.4]),
        sim.Constant(rate=0.1, waiting="synchronous"),
    )
    run = sim.simulate(
        game=game, rule=Contrarian(), clock=clock, agents=50, horizon=30, record_every=1
    )
    np.testing.assert_array_equal(run.x[:, 0], [0.6] * 10 + [0] * 10 + [1] * 10 + [0])


def test_a_ring_at_a_tick_comes_before_its_messages():
    parts = {"rule": sim.BestResponse(ties="stick"), "leaders": sim.RandomLeaders(fraction=1)}
    clock = sim.Constant(waiting="synchronous")
    run = sim.simulate(clock=clock, agents=90, horizon=2, record_every=1, **parts)
    np.testing.assert_allclose(run.x[:, 2], [1 / 3, 1 / 3, 1])


def test_the_mean_field_has_erlang_stages():
    game = sim.MatrixGame(A=[[1, 1], [0, 0]], x0=[0, 1])
    parts = {
        "game": game,
        "rule": sim.BestResponse(),
        "horizon": 8,
        "record_every": 1,
        "tolerance": 1e-9,
    }
    path = sim.mean_field(clock=sim.Steps(waiting="erlang", stages=3, **STEPS), **parts)
    np.testing.assert_allclose(path.x[:, 0], at_least("erlang", 1, SUMMED_RATE), atol=1e-6)


@pytest.mark.long
def test_many_agents_follow_the_mean_field_with_stages_and_lag():
    parts = {"rule": sim.Logit(), "estimator": sim.Delayed(delay=15), "horizon": 150}
    clock = sim.Constant(rate=0.05, waiting="erlang", stages=6)
    path, run = (
        call(clock=clock, agents=200_000, **parts).x for call in (sim.mean_field, sim.simulate)
    )
    poisson = sim.mean_field(clock=sim.Constant(rate=0.05), **parts).x
    assert abs(path - run).max() < 0.01 < abs(path - poisson).max() / 5


@pytest.mark.parametrize(
    "clock", [sim.Constant(waiting="periodic"), Wobbly()], ids=["periodic", "Wobbly"]
)
def test_other_laws_have_no_mean_field(clock):
    with pytest.raises(sim.ModelError, match=f"no mean field for the waiting law {clock.law}"):
        sim.mean_field(clock=clock)
