"""A model's fields say how it runs, so models that are equal give equal results."""

import pickle
from typing import ClassVar

import networkx as nx
import pytest
import xarray as xr

import sim

CITY = sim.GridCity(side=5)
QUICK = {"estimator": sim.Perfect(), "clock": sim.Constant(), "horizon": 5}
SLOW = sim.Kind(fraction=0.3, relative_rate=0.1)
FAST = sim.Kind(fraction=0.2, relative_rate=3)


class Suggesting(sim.MatrixGame):
    suggested_defaults: ClassVar = {"agents": lambda game: 25 * len(game.A), "scale": 0.2}


def spelt_out(model):
    return sim.Model(**dict(model))


@pytest.mark.parametrize(
    ("given", "agents"),
    [
        ({"game": CITY}, 3750),
        ({"game": CITY, "agents": 3000}, 3000),
        ({"game": Suggesting(A=[[0, 1], [1, 0]])}, 50),
        ({"graph": nx.karate_club_graph()}, 34),
    ],
    ids=["roads", "roads with agents", "own game", "listed graph"],
)
def test_a_model_and_its_copy_run_alike_with_the_agents_that_they_state(given, agents):
    model = sim.Model(**given, **QUICK, snapshots=2)
    run = sim.simulate(model)
    assert model.agents == run.sizes["agent"] == agents
    copy = spelt_out(model)
    assert copy == model and hash(copy) == hash(model)
    xr.testing.assert_equal(sim.simulate(copy), run)
    xr.testing.assert_equal(sim.simulate(pickle.loads(pickle.dumps(model))), run)


def test_a_suggested_size_does_not_bring_the_network_into_the_mean_field():
    model = sim.Model(game=Suggesting(A=[[0, 1], [1, 0]]), clock=sim.Constant(), horizon=5)
    for one in model, spelt_out(model):
        assert sim.mean_field(one).mean_estimate_error == 0


def test_fixation_counts_the_agents_of_start_in_a_copy_too():
    game = sim.MatrixGame(A=[[1, 1], [1, 1]])
    model = sim.Model(game=game, rule=sim.Fermi(), start=[0, 1, 1, 1], **QUICK)
    for one in model, spelt_out(model):
        assert sim.fixation(one).probability == pytest.approx(1 / 4)


def test_another_game_brings_its_own_defaults():
    on_roads = sim.Model(horizon=9).replace(game=CITY)
    assert (on_roads.agents, on_roads.rule) == (3750, sim.Smith(scale="auto"))
    assert on_roads.replace(game=None) == sim.Model(horizon=9)


def test_the_order_of_kinds_counts_and_that_of_rules_does_not():
    assert sim.Model(kinds={"a": SLOW, "b": FAST}) != sim.Model(kinds={"b": FAST, "a": SLOW})
    one = sim.Model(rules={"1": sim.BNN(), "2": sim.Logit()})
    other = sim.Model(rules={"2": sim.Logit(), "1": sim.BNN()})
    assert len({one, other}) == 1


@pytest.mark.parametrize(
    ("suggested", "cause"),
    [
        ({"agent": 5}, "has agent: no such key. Did you mean agents"),
        ({"agents": 1}, "In Wrong.suggested_defaults: agents=1"),
        ({"scale": len}, "needs a fixed value for scale"),
    ],
    ids=["key", "value", "function"],
)
def test_a_wrong_suggestion_is_named(suggested, cause):
    class Wrong(sim.MatrixGame):
        suggested_defaults: ClassVar = suggested

    with pytest.raises(sim.ModelError, match=cause):
        sim.Model(game=Wrong(A=[[0, 1], [1, 0]]))
