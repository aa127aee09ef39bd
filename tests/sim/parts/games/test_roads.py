"""Route choice: the equilibria, and the game under every kind of part."""

import pickle

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize

import sim
from sim.engine.driver import run
from tests.helpers import step_through
from tests.planning import plan_of

pytestmark = pytest.mark.usefixtures("in_one_call")

BRAESS = [
    (1, 3, 1, 1e-8, 1e9, 1),
    (1, 4, 1, 50, 0.02, 1),
    (3, 2, 1, 50, 0.02, 1),
    (3, 4, 1, 10, 0.1, 1),
    (4, 2, 1, 1e-8, 1e9, 1),
]
CITY = sim.GridCity(side=4)
SLOW = {"clock": sim.Constant(rate=0.05), "graph": sim.ErdosRenyi(mean_degree=12)}


def braess(**fields):
    return sim.Roads(network=BRAESS, trips={(1, 2): 6}, **fields)


@pytest.mark.parametrize(
    ("tolls", "flows", "time"), [("none", [4, 2, 2, 2, 4], 92), ("marginal", [3, 3, 3, 0, 3], 83)]
)
@pytest.mark.parametrize("solve", [sim.simulate, sim.mean_field])
def test_braess(solve, tolls, flows, time):
    found = solve(game=braess(tolls=tolls), estimator=sim.Consensus(), **SLOW, horizon=3000)
    assert found.link_flow_star.values == pytest.approx(flows, abs=1e-6)
    assert found.link_flow.values == pytest.approx(flows, abs=0.02)
    assert found.total_time_tail / 6 == pytest.approx(time, abs=0.1)
    assert found.price_of_anarchy == pytest.approx(92 / 83)
    assert found.total_time[0] == pytest.approx(6 * 136) and found.b[0] > 0.2 > 0.01 > found.b[-1]


@pytest.mark.parametrize("tolls", ["none", "marginal"])
def test_no_route_of_the_whole_network_is_cheaper_than_those_in_use(tolls):
    game = sim.GridCity(side=5, tolls=tolls)
    demand, x = game.layout.demand, game.shares_at_rest
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(zip(demand.tails, demand.heads, game.link_costs(x), strict=True))
    cheapest = dict(nx.all_pairs_dijkstra_path_length(graph))
    least = [cheapest[a][b] for a, b in zip(demand.origins, demand.destinations, strict=True)]
    paid = -x @ game.evaluator(0.0)([], x)[0]
    assert 0 <= paid / (game.populations.masses @ least) - 1 + 1e-8 < 1e-6


def test_the_optimum_is_the_least_total_time():
    game = sim.Roads(network=[("a", "b", 2, t, 0.5, 3) for t in (1, 2, 3)], trips=[("a", "b", 9)])
    times = lambda v: v @ (np.array([1, 2, 3]) * (1 + 0.5 * (v / 2) ** 3))  # noqa: E731
    best = minimize(times, [3, 3, 3], constraints={"type": "eq", "fun": lambda v: v.sum() - 9})
    assert game.constant_values()["total_time_optimum"] == pytest.approx(best.fun)
    assert game.strategy_names == ("a–b", "a–b (2)", "a–b (3)")


@pytest.mark.parametrize(("tolls", "first"), [("none", 10), ("marginal", 12.5)])
@pytest.mark.parametrize("solve", [sim.simulate, sim.mean_field])
def test_a_networks_own_tolls(solve, tolls, first):
    """The times are 10 + v and 10 + w, for 30 trips, and the first link's toll is worth 10."""
    links = [("a", "b", 10, 10, 1, 1)] * 2
    fields = {"network": links, "trips": [("a", "b", 30)], "link_tolls": [40, 0], "tolls": tolls}
    found = solve(game=sim.Roads(**fields, toll_factor=0.25), **SLOW, horizon=1500)
    flows = np.array([first, 30 - first])
    assert found.link_flow_star.values == pytest.approx(flows)
    assert found.link_flow.values == pytest.approx(flows, abs=0.2)
    assert found.link_time.values == pytest.approx(10 + flows, abs=0.2)
    assert found.total_time_equilibrium == pytest.approx(30 * 25)
    assert sim.Roads(**fields).constant_values()["link_flow_star"] == pytest.approx([15, 15])


def test_a_toll_opens_a_route_that_nobody_would_take():
    links = [("a", "b", 100, 10, 0, 1), ("a", "b", 100, 20, 0, 1)]
    game = sim.Roads(network=links, trips=[("a", "b", 5)], link_tolls=[30, 0], toll_factor=1)
    assert game.constant_values()["link_flow_star"].tolist() == [0, 5]
    with pytest.raises(sim.ModelError, match=r"link_tolls has 1 toll, and game\.network 2 links"):
        sim.Roads(network=links, trips=[("a", "b", 5)], link_tolls=[30])


def test_an_absurd_load_gets_a_note():
    fields = {
        "network": [("a", "b", 800, t, 0.1, 1.5) for t in (1, 1)],
        "trips": [("a", "b", 16e4)],
    }
    assert "a → b carries 100.0 times its capacity" in sim.Roads(**fields).reading_notes()[0]
    scaled = [("a", "b", 1, 1, 1e-21, 4)] * 2
    for game in sim.Roads(**fields, demand=0.02), sim.Roads(**fields | {"network": scaled}):
        assert not game.reading_notes()
    assert not braess(demand=1.4).reading_notes()


def test_no_route_passes_through_a_zone():
    links = [(1, 2, 9, 0, 0, 1), (2, 3, 9, 1, 0, 1), (1, 4, 9, 5, 1, 1), (1, 3, 9, 6, 1, 1)]
    fields = {"network": [*links, (4, 3, 9, 0, 0, 0)], "trips": [(1, 3, 20), (2, 3, 1), (1, 2, 1)]}
    names = sim.Roads(**fields, first_thru_node=4).strategy_names
    assert names == ("1–4–3", "1–3", "2–3", "1–2")
    with pytest.raises(sim.ModelError, match="from 1 to 3, and no route that passes through no"):
        sim.Roads(network=links[:2], trips=fields["trips"], first_thru_node=4)


def test_demand_scales_the_trips_and_the_solution_is_kept():
    assert braess(demand=2).constant_values()["link_flow_star"] == pytest.approx(
        [6, 6, 6, 0, 6], abs=1e-6
    )
    assert braess().layout is braess(tolls="marginal").layout


def test_shares_are_those_of_an_equilibrium_only_where_no_others_give_its_flows():
    assert braess().rest(0).x == pytest.approx([1 / 3] * 3)
    assert np.isnan(sim.GridCity().rest(0).x).all()


@pytest.mark.parametrize(
    "parts",
    [
        {"estimator": sim.Perfect()},
        {"estimator": sim.Delayed(delay=2), "rule": sim.Imitation(scale=0.05, mutation=0.01)},
        {"estimator": sim.Consensus(latency=1), "clock": sim.Patient(), "travel": 0.5},
        {"estimator": sim.OwnTask(), "rule": sim.BNN(scale="auto")},
        {"estimator": sim.Freshest(quantum=0.01), "rule": sim.Logit(temperature=0.2)},
        {"estimator": sim.Tracking(noise=0.1), "clock": sim.Adaptive(rate=0.02)},
        {"estimator": sim.Sample(size=30), "rule": sim.CapacitySmith(scale="auto", capacity=1)},
    ],
    ids=lambda parts: type(parts["estimator"]).__name__,
)
@pytest.mark.long
def test_drivers_come_near_the_equilibrium_under_every_kind_of_part(parts):
    found = sim.simulate(game=CITY, **SLOW | parts, agents=1500, horizon=1500)
    assert found["tail"] < 0.1 * found.b[0]


def test_estimators_pass_on_the_links_times():
    everyone = sim.RandomLeaders(fraction=1)
    plan = plan_of(
        game=CITY, **SLOW, estimator=sim.Gossip(), leaders=everyone, agents=200, horizon=3
    )
    *_, (_, run_state, trace) = step_through(plan)
    table = run_state.sampler.beliefs.links.table
    assert table.shape == (200, 48) and trace.estimate_error == 0
    assert table[7] == pytest.approx(CITY.tail_values(trace.x[0])["link_time"])


def test_under_own_task_a_driver_measures_its_routes_links():
    alone = {"graph": sim.Ring(), "estimator": sim.OwnTask(period=99)}
    plan = plan_of(
        game=braess(), **SLOW | alone, leaders=sim.RandomLeaders(fraction=0), agents=20, horizon=1
    )
    *_, (_, run_state, _) = step_through(plan)
    assert (run_state.sampler.beliefs.links.table[:, :5] > 0).tolist() == [[1, 0, 0, 1, 1]] * 20


@pytest.mark.long
@pytest.mark.parametrize(
    ("game", "estimator"),
    [(CITY, sim.Perfect()), (braess(), sim.Delayed(delay=1)), (braess(), sim.Consensus())],
    ids=["perfect", "delayed", "consensus"],
)
def test_the_links_path_is_the_process_of_the_payoff_kernel(game, estimator):
    class ByKernel(type(game)):
        @staticmethod
        def payoff(t, q, x, params, out):
            place = 0
            while place < len(params):
                free, delay, capacity, power, count = params[place : place + 5]
                routes = params[place + 5 : place + 5 + int(count)]
                flow = 0.0
                for route in routes:
                    flow += x[int(route)]
                for route in routes:
                    out[int(route)] -= free + delay * (flow / capacity) ** power
                place += 5 + int(count)

    parts = SLOW | {"estimator": estimator, "clock": sim.Constant(), "rule": sim.Smith(scale=0.02)}
    fields = {name: getattr(game, name) for name in game.model_fields_set}
    plans = (
        plan_of(game=one, **parts, agents=200, horizon=20) for one in (game, ByKernel(**fields))
    )
    fast, slow = (
        np.array(
            [[*(r := run(plan, s, plain))["b"][1:], r["switches_per_agent"]] for s in range(100)]
        )
        for plan, plain in zip(plans, (False, True), strict=True)
    )
    error = np.sqrt((fast.var(axis=0) + slow.var(axis=0)) / 100)
    assert (np.abs(fast.mean(axis=0) - slow.mean(axis=0)) < 4 * error).all()


def test_drivers_without_the_app_keep_their_route():
    habit = {"habit": sim.Kind(fraction=0.5, relative_rate=0)}
    found = sim.simulate(game=braess(), kinds=habit, estimator=sim.Delayed(), **SLOW, horizon=2000)
    assert found.link_flow.values == pytest.approx([4.5, 1.5, 1.5, 3, 4.5], abs=0.1)


@pytest.mark.parametrize("mean_field", [False, True])
def test_an_incentive_steers_drivers_and_a_pickle_goes_on(mean_field):
    steered = sim.Simulation(game=braess(), estimator=sim.Delayed(), **SLOW, mean_field=mean_field)
    steered.advance(50)
    steered = pickle.loads(pickle.dumps(steered))
    steered.advance(2000, incentive=[-50, 0, 0])
    assert steered.x == pytest.approx([0, 0.5, 0.5], abs=0.02)


def test_the_mean_field_rests_below_the_stability_limit_and_swings_above():
    model = sim.Model(game=sim.GridCity(side=3), estimator=sim.Delayed(delay=10), horizon=6000)
    limit = sim.critical_rate(model).rate
    # The jam at the start is no small disturbance, and swings on from about 3/4 of the limit.
    below, above = (
        sim.mean_field(model, seed=0, clock=sim.Constant(rate=rate)).tail_amplitude
        for rate in (limit / 1.6, limit * 1.3)
    )
    assert below < 1e-4 < 1e-3 < above


def test_the_defaults_suit_the_network_unless_others_are_given():
    suited, given = plan_of(game=sim.GridCity()), plan_of(game=CITY, agents=99, rule=sim.Smith())
    assert (suited.agents, suited.record_every, suited.model.rule.scale) == (7350, 100, "auto")
    assert (given.agents, given.model.rule.scale) == (99, 1 / 400)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"trips": [(2, 1, 5)]}, "trips from 2 to 1, and no route"),
        ({"trips": [(1, 9, 5)]}, "no link of game.network touches 9"),
        ({"trips": [(1, 2, 5), (1, 2, 1)]}, "the pair 1 . 2 2 times"),
        ({"trips": [(1, 2, -5)]}, "row 1 has -5 for trips"),
        ({"trips": [(1, 1, 5)]}, "no trip between two different nodes"),
        ({"trips": [(1, 3, 5)]}, "nothing to choose"),
        ({"network": [(1, 2, 0, 1, 1, 1)]}, "row 1 has 0 for capacity"),
        ({"network": [(1, 2, 1, 1)]}, "row 1 needs from, to, capacity"),
        ({"network": [(k, k + 1, 1, 1, 1, 1) for k in range(5001)]}, "over 5,000 links"),
        ({"x0": [0.5, 0.5]}, "game.x0"),
    ],
)
def test_mistakes_are_refused_by_name(fields, message):
    with pytest.raises(sim.ModelError, match=message):
        sim.Roads(**{"network": BRAESS, "trips": {(1, 2): 6}} | fields)


TO_THE_FORK = [("o", "m", 10, 1, 1, 1), ("o", "m", 10, 1.5, 1, 1)]


def constant(*links):
    return [(tail, head, 1, time, 0, 0) for tail, head, time in links]


@pytest.mark.parametrize("tolls", ["none", "marginal"])
@pytest.mark.parametrize(
    ("links", "flows"),
    [
        (constant(("m", "a", 1), ("m", "b", 1), ("a", "d", 1), ("b", "d", 1)), [np.nan] * 4),
        (constant(("m", "a", 1), ("m", "b", 2), ("a", "d", 1), ("b", "d", 1)), [20, 0, 20, 0]),
        (constant(("m", "a", 1), ("m", "a", 1), ("a", "d", 1)), [np.nan, np.nan, 20]),
        (constant(("m", "d", 0), ("d", "m", 0), ("m", "z", 0), ("z", "m", 0)), [20, 0, 0, 0]),
        (
            [*constant(("m", "a", 1), ("m", "b", 1)), *[(k, "d", 9, 1, 1, 1) for k in "ab"]],
            [10] * 4,
        ),
    ],
    ids=["two equal ways", "one is longer", "twin links", "free connectors", "fixed downstream"],
)
def test_a_flow_at_equilibrium_is_given_only_where_it_is_single(links, flows, tolls):
    for step in 1, -1:
        game = sim.Roads(network=(TO_THE_FORK + links)[::step], trips={("o", "d"): 20}, tolls=tolls)
        run = sim.simulate(game=game, estimator=sim.Perfect(), clock=sim.Constant(), horizon=1)
        star = run.link_flow_star.values[::step]
        np.testing.assert_allclose(star[2:], flows, atol=1e-6)
        assert star[:2].sum() == pytest.approx(20)
        assert ("one of many" in run.notes) == np.isnan(flows).any()
