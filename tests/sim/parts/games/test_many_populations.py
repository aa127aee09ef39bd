"""Games with hundreds of populations."""

import numpy as np
import pytest

import sim
from sim.engine.driver import run
from sim.engine.run_state import start_run
from sim.engine.samplers.by_population import ByPopulation
from tests.games import Towns, towns
from tests.planning import plan_of

pytestmark = pytest.mark.usefixtures("in_one_call")

LATE = {"estimator": sim.Delayed(delay=2), "clock": sim.Constant(rate=0.5)}
TALKING = {"graph": sim.ErdosRenyi(mean_degree=12), "leaders": sim.RandomLeaders(relative_rate=2)}
HASTY = sim.Kind(fraction=0.3, rule=sim.Logit(temperature=2), relative_rate=2)
CASES = {
    "reads shares": LATE | {"rule": sim.BNN(scale=0.03)},
    "kinds, on a graph": TALKING | {"rule": sim.Smith(scale=0.01), "kinds": {"hasty": HASTY}},
}


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_population_by_population_is_the_same_process_as_every_ring_in_order(name):
    plan = plan_of(game=towns(17), agents=170, horizon=12, record_every=4, **CASES[name])
    assert isinstance(start_run(plan, 0).sampler, ByPopulation)

    def features(seed, plain):
        values = run(plan, seed, plain)
        by_place = values["x"][1:, :-1].reshape(3, -1, 4).sum(axis=1)
        return [*by_place.ravel(), *values["x"][-1, :4], values["switches_per_agent"]]

    fast, slow = (np.array([features(seed, plain) for seed in range(150)]) for plain in (0, 1))
    error = np.sqrt((fast.var(axis=0) + slow.var(axis=0)) / 150)
    assert (np.abs(fast.mean(axis=0) - slow.mean(axis=0)) < 4 * error).all()


def test_the_payoffs_spread_is_found_once_and_by_few_evaluations(monkeypatch):
    calls, evaluator = [], Towns.evaluator

    def counting(self, t):
        return lambda q, x: calls.append(1) or evaluator(self, t)(q, x)

    monkeypatch.setattr(Towns, "evaluator", counting)
    sim.simulate(game=towns(528), rule=sim.Smith(scale="auto"), **LATE, horizon=20)
    assert len(calls) < 20


def test_what_cannot_be_afforded_is_left_out_with_one_note(capsys):
    found = sim.simulate(game=towns(530), rule=sim.Smith(scale=1e-9), **LATE, horizon=20)
    said = capsys.readouterr().err
    assert said.count("far too small") == 1 and "no equilibrium is looked for" in said
    assert np.isnan(found.settling_time) and np.isfinite(found.cost)
    with pytest.raises(sim.ModelError, match="too large for a search for rest points"):
        sim.rest_points(towns(528), sim.Smith())


def test_a_large_game_settles_at_an_equilibrium_that_it_states():
    class Apart(sim.Game):
        @staticmethod
        def payoff(t, q, x, params, out):
            for strategy in range(len(x)):
                out[strategy] = -x[strategy]

        def equilibrium(self):
            return (), np.full(400, 0.5)

    parts = {"game": Apart(x0=[[1, 0]] * 200), "rule": sim.Smith(scale=0.5), "horizon": 200}
    path = sim.mean_field(**parts, clock=sim.Constant(), record_every=1)
    assert path.settling_time == np.flatnonzero(abs(path.x[:, 0] - 0.5) > 0.05)[-1] > 0


def test_the_lightest_population_still_has_an_agent():
    game = towns(100)
    found = sim.simulate(game=game, **LATE, agents=300, horizon=5)
    assert np.allclose(found.x.groupby("population").sum(), game.populations.masses)


def test_many_agents_follow_the_mean_field():
    model = sim.Model(
        game=towns(20), rule=sim.Smith(scale=0.02), **LATE, agents=200_000, horizon=30
    )
    gap = np.abs(sim.simulate(model).x - sim.mean_field(model, seed=0).x)
    assert gap.max() < 0.002
