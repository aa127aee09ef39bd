from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest
from scipy import linalg, optimize

import sim
from tests.helpers import WEIGHTED

TWO = sim.ListedLeaders(names=[0, 1])


def design(wiring, graph, leaders=TWO, **keys):
    return sim.design_network(graph=graph, leaders=leaders, wiring=wiring, **keys)


def errors(hears, leaders):
    """The followers' lags, and their variances at noise 1."""
    steps = np.delete(hears, leaders, axis=0)
    steps = steps / steps.sum(axis=1, keepdims=True)
    inner, direct = np.delete(steps, leaders, axis=1), steps[:, leaders]
    lags = np.linalg.solve(np.eye(len(inner)) - inner, np.ones(len(inner)))
    return lags, linalg.solve_discrete_lyapunov(inner, direct @ direct.T).diagonal()


def hears_of(graph):
    return nx.to_numpy_array(graph, range(len(graph))).T


def mean_lag(graph):
    return np.mean([node["lag"] for node in graph.nodes.values() if not node["is_leader"]])


@pytest.mark.parametrize("keep", [None, 1, 2])
@pytest.mark.parametrize(
    "graph", [sim.RandomGeometric(), sim.Complete(), WEIGHTED], ids=["near", "all", "weighted"]
)
def test_downhill_keeps_the_links_from_nearer_agents_and_meets_the_bound(graph, keep):
    parts = {"graph": graph, "leaders": sim.RandomLeaders(fraction=0.05), "agents": 100, "seed": 2}
    drawn, wired = (
        sim.design_network(wiring=one, **parts) for one in (None, sim.Downhill(keep=keep))
    )
    leaders = [node for node, leads in drawn.nodes(data="is_leader") if leads]
    hops = nx.multi_source_dijkstra_path_length(drawn, leaders, weight=lambda *_: 1)
    for node in drawn:
        nearer = {a: w for a, _, w in drawn.in_edges(node, data="weight") if hops[a] < hops[node]}
        kept = sorted(nearer[other] for other in wired.predecessors(node))
        assert kept == sorted(nearer.values())[-(keep or 0) :]
    np.testing.assert_allclose(errors(hears_of(wired), leaders)[0].mean(), mean_lag(wired))
    before, after = (
        sim.simulate(wiring=one, horizon=60, **parts) for one in (None, sim.Downhill(keep=keep))
    )
    assert (
        after.mean_lag == after.least_lag == before.least_lag == mean_lag(wired) < before.mean_lag
    )
    assert after.edges == len(wired.edges) and after.final_rate > 0


def exhaustive(graph, count, reach=None, listeners=9):
    hears, apart = hears_of(graph), dict(nx.shortest_path_length(nx.Graph(graph)))
    free = [
        (a, b)
        for a, b in permutations(graph, 2)
        if not hears[b, a] and apart[a][b] <= (reach or 99)
    ]
    for added in combinations(free, count):
        if np.bincount([a for a, _ in added]).max() <= listeners:
            trial = hears.copy()
            for a, b in added:
                trial[b, a] = hears[b].sum() / np.count_nonzero(hears[b])
            steps = (trial / trial.sum(axis=1, keepdims=True))[2:, 2:]
            yield np.linalg.solve(np.eye(len(steps)) - steps, np.ones(len(steps))).mean()


@pytest.mark.thinned(3)
@pytest.mark.parametrize("limits", [{}, {"reach": 2}, {"listeners": 1}], ids=str)
@pytest.mark.parametrize(("count", "slack"), [(1, 1e-9), (2, 0.02), (3, 0.02)])
def test_shortcuts_against_exhaustive_search(count, slack, limits):
    for seed in range(6 if count < 3 else 2):
        graph = nx.connected_watts_strogatz_graph(
            10 - count, 2 + 2 * (seed % 3 == 2), 0.4, seed=seed
        )
        for edge in graph.edges if seed % 2 else ():
            graph.edges[edge]["weight"] = 1 + sum(edge) % 3
        given = sim.GraphFunction(function=graph.copy, weights=bool(seed % 2))
        wired = design(sim.Shortcuts(count=count, **limits), given)
        assert len(wired.edges) == 2 * len(graph.edges) + count
        assert -1e-9 <= mean_lag(wired) / min(exhaustive(graph, count, **limits)) - 1 <= slack


@pytest.mark.parametrize(("seed", "noise"), [(0, 0), (1, 1), (2, 5), (3, 20), (4, 5)])
@pytest.mark.long
def test_weighted_against_a_general_optimiser(seed, noise):
    graph, leaders = nx.connected_watts_strogatz_graph(10, 4, 0.3, seed=seed), [0, 3, 4]
    places, rng = np.nonzero(hears_of(graph)), np.random.default_rng(seed)

    def error(hears):
        lags, variances = errors(hears, leaders)
        return np.mean((0.5 * lags) ** 2 + noise**2 * variances)

    def of_weights(weights):
        hears = np.zeros((10, 10))
        hears[places] = weights
        return error(hears)

    starts, bounds = rng.uniform(0.2, 1, (2, len(places[0]))), [(1e-6, 1)] * len(places[0])
    best = min(optimize.minimize(of_weights, start, bounds=bounds).fun for start in starts)
    wired = design(
        sim.Weighted(),
        graph,
        sim.ListedLeaders(names=leaders),
        estimator=sim.Consensus(noise=noise),
    )
    assert error(hears_of(wired)) <= 1.002 * best < 0.99 * error(hears_of(graph))
    assert set(wired.edges) <= set(graph.to_directed().edges)


def test_extra_two_way_links_add_lag():
    """With one leader, m links among N agents give at least 2m / (N − 1) − 1."""
    least = {}
    for graph in filter(nx.is_connected, nx.graph_atlas_g()[19:53]):
        lags = (mean_lag(design(None, graph, sim.ListedLeaders(names=[k]))) for k in graph)
        least[len(graph.edges)] = min(least.get(len(graph.edges), 99), *lags)
    assert least == pytest.approx({m: m / 2 - 1 for m in range(4, 11)})


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (
            {"wiring": sim.Downhill(), "graph": sim.Moving()},
            "downhill needs a graph that stands still",
        ),
        (
            {"wiring": sim.Shortcuts(), "graph": sim.Ring(), "agents": 10**6},
            "at most 10,000 agents",
        ),
        pytest.param(
            {"wiring": sim.Weighted(noise=1), "agents": 9000},
            "links × leaders",
            id="too many weights",
        ),
        ({"wiring": sim.Shortcuts(reach=1), "graph": sim.Ring(), "agents": 20}, "room for only 0"),
    ],
)
def test_what_a_wiring_cannot_serve_is_refused(parts, message):
    with pytest.raises(sim.ModelError, match=message):
        sim.simulate(**parts)


@pytest.mark.long
def test_downhill_and_tracking_raise_the_stability_limit():
    parts = {"graph": sim.RandomGeometric(), "agents": 200}
    usual = sim.critical_rate(**parts).rate
    assert sim.critical_rate(wiring=sim.Downhill(), **parts).rate > 4 * usual
    assert sim.critical_rate(estimator=sim.Tracking(), **parts).rate > 2 * usual


@pytest.mark.parametrize(("count", "limit"), [(10**12, "at most 2450"), (2351, "only 2350")])
def test_too_many_shortcuts_are_refused_before_any_is_placed(count, limit, monkeypatch):
    monkeypatch.setattr("sim.parts.wiring.shortcuts._Search", None)
    with pytest.raises(sim.ModelError, match=f"wiring.count={count}, .* {limit} new links.$"):
        sim.design_network(agents=50, graph=sim.Ring(), wiring=sim.Shortcuts(count=count))
