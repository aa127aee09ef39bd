import numpy as np
import pytest
import xarray as xr

import sim
from tests.games import Lake, Rivals

STEADY = {"clock": sim.Constant(), "agents": 60, "horizon": 12, "record_every": 1}


class Greedy(sim.AgentRule):
    @staticmethod
    def choose(now, agent, own, params):
        best = now.start
        for strategy in range(now.start, now.stop):
            if now.estimate[strategy] > now.estimate[best]:
                best = strategy
        return best


class Cycler(sim.AgentRule):
    step: int = 1

    def parameters(self):
        return [self.step]

    def memory(self, strategies):
        return 1

    @staticmethod
    def choose(now, agent, own, params):
        own[0] += params[0]
        return int(own[0] + agent) % 3 if params[0] < 9 else int(params[0]) - 10


class Echo(sim.AgentRule):
    @staticmethod
    def choose(now, agent, own, params):
        now.strategies[agent] = 0
        return now.strategies[sim.neighbours(now, agent)[0]]


SETTINGS = {
    "perfect": {"estimator": sim.Perfect()},
    "consensus": {},
    "gossip, moving": {"estimator": sim.Gossip(noise=3), "graph": sim.Moving(range=0.3)},
    "delayed": {"estimator": sim.Delayed(delay=2)},
    "neighbourhood": {"estimator": sim.Neighbourhood(), "game": Lake()},
    "two populations": {"estimator": sim.Sample(size=3), "game": Rivals()},
}


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.long
def test_choosing_the_best_estimate_is_best_response(name):
    """Periodic clocks draw nothing after the start, so the two paths are the same."""
    parts = STEADY | {"clock": sim.Constant(rate=0.7, waiting="periodic")} | SETTINGS[name]
    rules = Greedy(), sim.BestResponse(ties="lowest", tolerance=0)
    ours, shipped = (sim.simulate(rule=rule, snapshots=4, **parts) for rule in rules)
    xr.testing.assert_allclose(
        ours[["x", "q", "agent_strategy"]], shipped[["x", "q", "agent_strategy"]]
    )
    assert ours.switches_per_agent > 0.5


def test_each_agent_has_a_memory_of_its_own_that_starts_at_zero():
    parts = STEADY | {"clock": sim.Constant(waiting="synchronous")}
    for _ in range(2):
        kept = sim.simulate(rule=Cycler(step=2), snapshots=13, **parts).agent_strategy
        np.testing.assert_array_equal(kept[1:], (2 * np.arange(1, 13)[:, None] + np.arange(60)) % 3)


@pytest.mark.long
def test_it_shares_a_game_with_another_kind_of_rule():
    run = sim.simulate(
        game=Rivals(), rule=[sim.Logit(), Greedy()], estimator=sim.Perfect(), **STEADY
    )
    np.testing.assert_allclose(run.x.groupby("population").sum(), [[2, 1]] * 13)
    assert run.x[1:, :3].min() > 0 < abs(run.x - run.x[0])[:, 3:].max()


@pytest.mark.thinned(4)
@pytest.mark.parametrize(
    ("step", "game"), [(9, None), (13, None), (10 + 2**32, None), (1, Rivals())]
)
def test_a_strategy_outside_the_population_fails_the_run(step, game):
    with pytest.raises(sim.ModelError, match=r"Cycler.choose returned -?\d+ at t = .* strategies"):
        sim.simulate(rule=Cycler(step=step), game=game, **STEADY)


@pytest.mark.long
def test_choose_cannot_write_to_anything_but_its_memory():
    parts = STEADY | {
        "clock": sim.Constant(waiting="synchronous"),
        "graph": sim.Ring(),
        "agents": 6,
    }
    run = sim.simulate(
        rule=Echo(), start=[2, 1, 1, 2, 2, 2], snapshots=13, estimator=sim.Perfect(), **parts
    )
    assert run.agent_strategy[1].values.tolist() == [1, 2, 1, 1, 2, 2]


@pytest.mark.parametrize("call", [sim.mean_field, sim.rest_points, sim.critical_rate])
def test_theory_says_why_it_has_no_answer(call):
    clock = {"clock": sim.Constant()} if call is sim.mean_field else {}
    with pytest.raises(sim.ModelError, match="Under Greedy each agent chooses for itself"):
        call(rule=Greedy(), **clock)


@pytest.mark.long
def test_anchored_logit_reaches_nash_where_logit_rests_beside_it():
    parts = {"game": sim.MatrixGame(A=-np.diag([1, 2, 4])), "estimator": sim.Delayed(delay=20)}
    parts |= {"clock": sim.Constant(rate=0.1)}
    anchored, nash = sim.AnchoredLogit(temperature=1, period=300), np.array([4, 2, 1]) / 7
    np.testing.assert_allclose(sim.mean_field(rule=anchored, **parts).x[-1], nash, atol=1e-6)
    np.testing.assert_allclose(sim.simulate(rule=anchored, **parts).x_tail, nash, atol=0.015)
    plain = sim.mean_field(rule=sim.Logit(temperature=1), **parts).x[-1]
    np.testing.assert_allclose(plain, [0.42353, 0.33260, 0.24387], atol=1e-5)
