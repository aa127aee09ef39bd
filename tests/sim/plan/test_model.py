"""A model is a value that any function takes."""

import pickle

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import popsweep
import sim
from sim.plan.model import Changes
from sim.runtime.notes import forget_what_was_said

GAME = sim.MatrixGame(A=[[1, 0], [0, 2]], self_play=False)
SMALL = sim.Model(game=GAME, rule=sim.Logit(temperature=0.5), agents=12, horizon=20)


def test_type_checkers_know_every_field():
    assert list(Changes.__annotations__) == list(sim.Model.model_fields)


def test_it_is_frozen_and_equal_by_value():
    with pytest.raises(sim.ModelError, match="agents is fixed"):
        SMALL.agents = 5
    assert SMALL.replace(agents=20).replace(agents=12) == SMALL == pickle.loads(pickle.dumps(SMALL))
    assert len({sim.Model(), sim.Model(agents=3000), sim.Model(graph=None)}) == 1
    assert SMALL.game is GAME


def test_making_one_runs_nothing_and_a_misspelt_key_is_named():
    assert sim.Model(rule=sim.Fermi(), clock=sim.Adaptive()).clock == sim.Adaptive()
    with pytest.raises(sim.ModelError, match="Did you mean agents"):
        sim.Model(agent=None)
    with pytest.raises(sim.ModelError, match="Did you mean horizon"):
        sim.simulate(SMALL, horizn=5)
    with pytest.raises(sim.ModelError, match=r"must be a popsweep\.Model"):
        sim.simulate(GAME)


def test_keywords_override_it_and_seeds_share_its_plan(monkeypatch):
    model, checks = sim.Model(agents=120, horizon=30), []
    expected = sim.simulate(agents=120, horizon=20, seed=2)
    xr.testing.assert_identical(sim.simulate(model, horizon=20, seed=2), expected)
    monkeypatch.setattr("sim.api.entry.check_plan", checks.append)
    costs = [sim.simulate(model, seed=seed).cost.item() for seed in (0, 1, 0)]
    assert len(checks) == 1 and costs[0] == costs[2] != costs[1]


def test_a_loop_over_seeds_is_checked_once_with_keywords_too(monkeypatch):
    parts, checks = {"game": GAME, "rule": SMALL.rule, "graph": sim.Ring(), "horizon": 20}, []
    monkeypatch.setattr("sim.api.entry.check_plan", checks.append)
    costs = [sim.simulate(seed=seed, agents=14, **parts).cost.item() for seed in (0, 1, 0)]
    assert len(checks) == 1 and costs[0] == costs[2] != costs[1]
    assert sim.simulate(agents=15, **parts).cost != costs[0]
    assert sim.simulate(agents=15, record_every=1, **parts).sizes["time"] == 21


class Listed(sim.Game):
    x0: tuple[float, ...] = (0.5, 0.5)
    prizes: list[float]

    def parameters(self):
        return self.prizes

    @staticmethod
    def payoff(t, q, x, params, out):
        out[0], out[1] = params[0], params[1]


def test_no_plan_outlives_a_change_to_its_part():
    def payoffs(game):
        run = sim.simulate(game=game, rule=SMALL.rule, estimator=informed, horizon=5)
        return run.q[-1].values.tolist()

    first, informed = Listed(prizes=[1, 2]), sim.Perfect()
    assert payoffs(first) == [1, 2]
    first.prizes[0] = 5
    assert payoffs(Listed(prizes=[1, 2])) == [1, 2]
    assert payoffs(first) == [5, 2]


def test_the_default_number_of_agents_is_a_number_like_any_other():
    model = SMALL.replace(agents=None, clock=sim.Constant(), estimator=sim.Perfect())
    xr.testing.assert_equal(sim.simulate(model), sim.simulate(model.replace(agents=3000)))
    xr.testing.assert_equal(sim.mean_field(model), sim.mean_field(model.replace(agents=3000)))


@pytest.mark.long
def test_each_function_takes_it_and_says_what_it_leaves_out():
    parts = {"game": GAME, "rule": SMALL.rule, "agents": 12}
    law = sim.stationary_law(SMALL)
    xr.testing.assert_equal(law, sim.stationary_law(**parts))
    assert "leaves out the estimator (Consensus)" in law.notes
    assert not sim.stationary_law(**parts).notes
    copying = {"rule": sim.Fermi(temperature=1)}
    assert sim.fixation(SMALL, **copying).probability == sim.fixation(**parts | copying).probability
    xr.testing.assert_equal(sim.rest_points(SMALL), sim.rest_points(**parts))
    assert len(popsweep.phase_portrait(SMALL).lines) > 3
    model = sim.Model(agents=120, horizon=30)
    xr.testing.assert_equal(sim.mean_field(model), sim.mean_field(agents=120, horizon=30))
    assert sim.critical_rate(model, seed=1).rate == sim.critical_rate(agents=120, seed=1).rate


def test_a_models_mean_field_is_informed_only_with_a_note(capsys):
    forget_what_was_said()
    path = sim.mean_field(sim.Model(horizon=30))
    np.testing.assert_array_equal(path.q, sim.mean_field(horizon=30).q)
    assert "leaves out the estimator (Consensus)" in capsys.readouterr().err


def test_a_designed_network_keeps_a_models_own_nodes():
    model = sim.Model(graph=nx.grid_2d_graph(4, 5), wiring=sim.Downhill())
    assert set(sim.design_network(model)) == set(model.graph.source)


@pytest.mark.long
def test_a_sweep_takes_it(sweep):
    game = sim.BimatrixGame(A=[[1, 0], [0, 2]], B=[[2, 0], [0, 1]])
    rules = sim.Logit(temperature=0.5), sim.Logit(temperature=2)
    model = SMALL.replace(game=game, rule=rules, estimator=sim.Perfect(), clock=sim.Constant())
    found = popsweep.sweep(model, "seeds=2", "hydra/launcher=basic", agents=[20, 30])
    assert found.agents.values.tolist() == [20, 30]
    np.testing.assert_array_equal(found.x[1, 1], sim.simulate(model, agents=30, seed=1).x)
