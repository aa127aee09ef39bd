"""The mean field with estimation errors, and its stability limit."""

import numpy as np
import pytest

import sim
from sim.parts.graphs.links import adjacency
from sim.plan.networks import network_of
from tests.games import Lake
from tests.planning import plan_of

HAWK_DOVE = sim.MatrixGame(A=[[-1, 2], [0, 1]])


def plain_field(model, q, x, estimate=0.0):
    """The paper's game under Smith and consensus, with a π for every node. Rows of q."""
    network, rate = network_of(model, 0), model.clock.rate
    mixing = adjacency(network.links)
    mixing = (mixing / mixing.sum(axis=1)[:, None]).tocsr()
    y = np.vstack([q, np.tile(x, (model.agents, 1))])
    estimates, rows = np.full((model.agents, 3), estimate), [q]

    def slope(y):
        growth = [0.5, 1, 2] - 3.44 * np.tanh(0.018 * y[0]) * y[1:].mean(axis=0) ** 0.91
        flows = y[1:, :, None] * chances
        return np.vstack([growth, rate * (flows.sum(axis=1) - flows.sum(axis=2))])

    for _ in range(model.horizon):
        chances = (estimates[:, None, :] - estimates[:, :, None]).clip(0) / 400
        k1 = slope(y)
        k2 = slope(y + k1 / 2)
        y = y + (k1 + 4 * k2 + slope(y - k1 + 2 * k2)) / 6
        estimates = mixing @ estimates
        estimates[network.is_leader] = y[0]
        rows.append(y[0])
    return np.array(rows)


@pytest.mark.parametrize(
    "graph", [sim.ErdosRenyi(), sim.Ring(), sim.Grid()], ids=["er", "ring", "grid"]
)
def test_classes_of_agents_give_what_every_node_would(graph):
    parts = {"graph": graph, "clock": sim.Constant(rate=0.1), "agents": 400, "horizon": 1000}
    exact = plain_field(plan_of(**parts), [100, 200, 300], [1 / 3] * 3)
    np.testing.assert_allclose(sim.mean_field(record_every=1, **parts).q, exact, atol=0.5)
    informed = sim.mean_field(clock=parts["clock"], horizon=1000, record_every=1)
    assert abs(informed.q - exact).max() > 10


@pytest.mark.parametrize(
    ("rate", "expected"), [(1, [34.4, 302.9, 122.1]), (0.01, [10.66, 338, 94.101])]
)
def test_the_papers_set_up(rate, expected):
    """At rate 1 against 3,000 agents, and at 0.01 against another solver of the same equations."""
    path = sim.mean_field(graph=sim.ErdosRenyi(mean_degree=30), clock=sim.Constant(rate=rate))
    np.testing.assert_allclose([path.cost, path.peak, path["tail"]], expected, rtol=0.005)


CASES = {
    "consensus": {"estimator": sim.Consensus()},
    "broadcast": {
        "estimator": sim.Freshest(period=3),
        "clock": sim.Adaptive(epsilon=1e9, gamma=0.8),
    },
    "predictive": {"estimator": sim.Predictive(), "rule": sim.BNN()},
    "delayed": {"estimator": sim.Delayed(), "game": Lake(), "rule": sim.Smith(scale=0.01)},
    "quick leaders": {"leaders": sim.RandomLeaders(relative_rate=8)},
}


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_agents_converge_to_it(name):
    parts = {
        "graph": sim.ErdosRenyi(mean_degree=16),
        "clock": sim.Constant(rate=0.1),
        "horizon": 200,
    }
    parts |= CASES[name]

    def distance(agents, seed):
        run, limit = (f(agents=agents, seed=seed, **parts) for f in (sim.simulate, sim.mean_field))
        return abs(run.x - limit.x).max()

    small, large = (np.mean([distance(n, seed) for seed in range(3)]) for n in (400, 25_600))
    assert small > 3 * large < 0.03


def test_on_a_moving_graph():
    parts = {"graph": sim.Moving(range=0.05, speed=0.02), "agents": 800, "horizon": 100}
    limit = sim.mean_field(**parts).x
    assert (
        abs(sim.simulate(**parts).x - limit).max()
        < 0.06
        < abs(sim.mean_field(horizon=100).x - limit).max()
    )


@pytest.mark.parametrize(
    ("estimator", "reason"),
    [
        (sim.Gossip(), "chance"),
        (sim.OwnTask(), "own choices"),
        (sim.Consensus(noise=1), "estimator.noise"),
    ],
    ids=["gossip", "own_task", "noise"],
)
def test_other_estimators_are_refused_with_the_reason(estimator, reason):
    for solve in (sim.mean_field, sim.critical_rate):
        with pytest.raises(sim.ModelError, match=reason):
            solve(estimator=estimator)


def test_the_limit_of_a_delayed_replicator_is_that_of_the_delay_equation():
    """δ' = −λ a δ(t − τ) is on the verge at λaτ = π/2, with period 4τ. The hold adds ½ to τ."""
    parts = {
        "game": HAWK_DOVE,
        "rule": sim.Imitation(scale=0.5),
        "estimator": sim.Delayed(delay=10),
    }
    limit = sim.critical_rate(**parts)
    assert (limit.rate, limit.period) == pytest.approx((np.pi / 2 / 0.25 / 10.5, 42), rel=0.01)


UNEVEN = {"graph": sim.Ring(), "leaders": sim.ListedLeaders(names=[0, 2, 5, 9, 40])}


@pytest.mark.long
@pytest.mark.parametrize("parts", [{}, UNEVEN], ids=["er", "uneven ring"])
def test_a_disturbance_fades_below_the_limit_and_grows_above(parts):
    limit, rest = sim.critical_rate(agents=120, **parts), sim.TrashCollection().equilibrium()
    for factor in (0.93, 1.07):
        clock, window = sim.Constant(rate=factor * limit.rate), round(2 * limit.period)
        model = plan_of(agents=120, clock=clock, horizon=12 * window, **parts)
        q = plain_field(model, rest.q + np.array([0.01, -0.02, 0.01]), rest.x, rest.q[0])[:, 0]
        assert (np.ptp(q[-window:]) > np.ptp(q[6 * window : 7 * window])) == (factor > 1)


@pytest.mark.long
def test_where_every_rate_is_stable_or_none():
    smith, dilemma = sim.Smith(scale=0.1), sim.MatrixGame(A=[[3, 0], [5, 1]])
    bad = sim.MatrixGame(A=[[0, -2, 1], [1, 0, -2], [-2, 1, 0]])
    for parts in {"estimator": sim.Perfect()}, {"game": dilemma, "rule": smith}:
        limit = sim.critical_rate(**parts)
        assert (limit.rate, str(limit)) == (np.inf, "none: every rate is stable")
    for parts in {"game": bad, "rule": smith}, {"game": HAWK_DOVE, "rule": sim.BestResponse()}:
        limit = sim.critical_rate(**parts)
        assert (limit.rate, str(limit)) == (0, "0: no rate is stable")
    with pytest.raises(sim.ModelError, match="one equilibrium"):
        sim.critical_rate(game=sim.MatrixGame(A=np.eye(2)), rule=smith)


@pytest.mark.long
def test_classes_keep_apart_the_rates_along_a_slow_broadcast():
    """With one rate for near and far members of a class, the cost here is a fifth too high."""
    field, agents = (solve(graph=sim.Ring(), seed=0) for solve in (sim.mean_field, sim.simulate))
    assert float(field.cost) == pytest.approx(float(agents.cost), rel=0.1)


@pytest.mark.long
def test_steep_rules_under_tracking_follow_the_agents_from_the_first_tick():
    parts = {"rule": sim.Logit(), "estimator": sim.Tracking(), "graph": sim.BarabasiAlbert(m=2)}
    parts |= {"leaders": sim.RandomLeaders(fraction=0.3), "clock": sim.Constant(rate=2.5)}
    parts |= {"agents": 20_000, "horizon": 20, "seed": 1, "record_every": 1}
    assert abs(sim.mean_field(**parts).x - sim.simulate(**parts).x).max() < 0.01
