"""A user's game can use every hook that roads use, and then behaves as roads do."""

from typing import ClassVar

import numpy as np
import pytest

import popsweep
import sim

# Two routes share a bridge, and each has a street of its own. The last resource goes unused.
USES = [[1, 1, 0, 0], [1, 0, 1, 0]]
LINKS = [("a", "m", 1, 5, 1, 1), ("m", "b", 1, 10, 2, 1), ("m", "b", 1, 20, 0.5, 1)]
ROADS = sim.Roads(network=[*LINKS, ("b", "a", 1, 7, 0, 1)], trips={("a", "b"): 1})


class Commute(sim.Game):
    x0: tuple[float, ...] = (1.0, 0.0)

    default_metric = "tail"
    numbered_dimensions: ClassVar = {"street": "street of the town"}
    constant_variables: ClassVar = {"street_name": (("street",), "the street's name")}
    tail_variables: ClassVar = {"load": (("street",), "share of the drivers on the street")}

    @staticmethod
    def payoff(t, q, x, params, out):
        bridge = 5 + 5 * (x[0] + x[1])
        out[0] = -bridge - 10 - 20 * x[0]
        out[1] = -bridge - 20 - 10 * x[1]

    @staticmethod
    def costs_of_resources(t, q, x, params, out):
        out[0] = 5 + 5 * (x[0] + x[1])
        out[1] = 10 + 20 * x[0]
        out[2] = 20 + 10 * x[1]
        out[3] = 7

    def resource_incidence(self):
        return USES

    def equilibrium(self):
        return (), [2 / 3, 1 / 3]

    def constant_values(self):
        return {"street_name": ["bridge", "high", "low", "back"]}

    def tail_values(self, x):
        return {"load": x @ np.array(USES)}


SET_UP = {"rule": sim.Smith(scale=0.02), "clock": sim.Constant(), "agents": 200, "horizon": 30}


@pytest.mark.thinned(3)
@pytest.mark.parametrize(
    ("function", "estimator"),
    [
        (sim.simulate, sim.OwnTask()),
        (sim.simulate, sim.Consensus()),
        (sim.simulate, sim.Delayed(delay=2)),
        (sim.mean_field, sim.Consensus()),
    ],
    ids=["own task", "consensus", "delayed", "mean field"],
)
def test_leaders_read_a_users_resources_as_they_read_links(function, estimator):
    own = function(game=Commute(), estimator=estimator, **SET_UP)
    roads = function(game=ROADS, estimator=estimator, **SET_UP)
    assert 0.1 < own.x[-1, 1] < 0.9
    np.testing.assert_allclose(own.x, roads.x, atol=1e-6)
    np.testing.assert_allclose(own.estimate_error, roads.estimate_error, atol=1e-5)
    np.testing.assert_allclose(own["load"], roads.link_flow, atol=1e-6)
    assert own.street.values.tolist() == [1, 2, 3, 4] and own.street_name[0] == "bridge"


@pytest.mark.long
def test_the_stability_limit_is_that_of_the_same_roads():
    late = {"estimator": sim.Delayed(delay=3), "rule": sim.Smith(scale=0.02)}
    own, roads = (sim.critical_rate(game=game, **late).rate for game in (Commute(), ROADS))
    assert 0 < own < np.inf and own == pytest.approx(roads, rel=0.02)


@pytest.mark.long
def test_a_sweep_stores_the_variables_and_ranks_by_the_games_metric(tmp_path):
    keys = f"output={tmp_path}", "seeds=2", "mean_field=true", "snapshots=2"
    stored = popsweep.sweep(*keys, game=Commute(), **SET_UP | {"agents": [200, 300]})
    assert stored.attrs["metric"] == "tail"
    assert stored["load"].dims == ("cell", "seed", "street")
    assert stored.street_name[1].values.tolist() == ["bridge", "high", "low", "back"]
    np.testing.assert_allclose(stored["load"][..., 1:3], stored.x_tail)
    np.testing.assert_allclose(stored.load_mean_field[:, 0], 1)


class Borrowing(Commute):
    constant_variables: ClassVar = {"link_flow_star": (("street",), "flow at equilibrium")}

    def constant_values(self):
        return {"link_flow_star": [1, 2 / 3, 1 / 3, 0]}


@pytest.mark.long
def test_a_game_with_one_of_the_roads_names_gets_no_section_on_roads(tmp_path):
    model = sim.Model(game=Borrowing(), **SET_UP)
    popsweep.sweep(model, "seeds=2", f"output={tmp_path}", "name=own", "figures=true")
    assert (tmp_path / "own/report.html").exists()
    assert not (tmp_path / "own/roads.csv").exists()


class Untrue(Commute):
    def resource_incidence(self):
        return [[1, 1, 0, 0], [0, 0, 1, 0]]


class Short(Commute):
    def resource_incidence(self):
        return USES[:1]


class Undeclared(Commute):
    def tail_values(self, x):
        return {"lode": x}


class Uneven(Commute):
    def tail_values(self, x):
        return {"load": x}


class Clashing(Commute):
    tail_variables: ClassVar = {"cost": ((), "its own cost")}

    def tail_values(self, x):
        return {"cost": 1.0}


@pytest.mark.thinned(2)
@pytest.mark.parametrize(
    ("game", "cause"),
    [
        (Untrue, "strategy 1 gets -30, and its resources cost 20"),
        (Short, "a row for each of the 2 strategies"),
        (Undeclared, "tail_values must return a dict with the names load"),
        (Uneven, "4 entries along street, which has 2"),
        (Clashing, "a dimension 'cost'. That name is taken"),
    ],
    ids=["costs", "rows", "names", "sizes", "taken"],
)
def test_a_hook_that_does_not_hold_is_refused(game, cause):
    with pytest.raises(sim.ModelError, match=cause):
        sim.simulate(game=game(), **SET_UP)


@pytest.mark.filterwarnings("ignore:Field name")
def test_a_field_with_a_hooks_name_stays_a_field():
    class Priced(sim.MatrixGame):
        resource_incidence: float = 2.0
        tail_values: int = 3

    run = sim.simulate(game=Priced(A=[[0, 1], [1, 0]]), estimator=sim.Consensus(), **SET_UP)
    assert run.x.shape == (4, 2)


class Tank(Commute):
    def observe(self, t, q, x, p):
        return {"level": 3 * x[:, 0], "messages": 2 * x[:, 0]}


class Storeys(Commute):
    numbered_dimensions: ClassVar = {}
    tail_variables: ClassVar = {}
    constant_variables: ClassVar = {"height": (("level",), "the height of each storey")}

    def constant_values(self):
        return {"height": [3.0, 6.0]}

    def tail_values(self, x):
        return {}


def test_a_later_metric_gives_way_to_a_games_own_name():
    run = sim.simulate(game=Tank(), **SET_UP)
    np.testing.assert_allclose(run.level, 3 * run.x[:, 0])
    np.testing.assert_allclose(run.messages, 2 * run.x[:, 0])
    assert sim.simulate(game=Storeys(), **SET_UP).height.dims == ("level",)


@pytest.mark.long
@pytest.mark.parametrize("order", [1, -1])
def test_it_gives_way_in_every_cell_of_a_sweep(tmp_path, order):
    keys = f"output={tmp_path}", "seeds=2", "mean_field=true", "figures=true"
    games = [Tank(), Commute()][::order]
    stored = popsweep.sweep(*keys, game=games, **SET_UP).isel(cell=slice(None, None, order))
    np.testing.assert_allclose(stored.level[0], 3 * stored.x[0, ..., 0])
    assert stored.level[1].isnull().all() and stored.level_mean_field[1].isnull().all()
    with pytest.raises(sim.ModelError, match="a game has taken that name"):
        popsweep.sweep(*keys, "metric=level", game=games, **SET_UP)
