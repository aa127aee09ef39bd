from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import sim
from sim.parts.graphs.links import adjacency, from_networkx, hops_from, is_strongly_connected
from sim.parts.network import lag
from sim.parts.network.network import draw_network

FAMILIES = {
    sim.ErdosRenyi(mean_degree=12): 12,
    sim.ErdosRenyi(mean_degree=12, directed=False): 12,
    sim.BarabasiAlbert(m=3): 6,
    sim.WattsStrogatz(degree=6): 6,
    sim.RandomGeometric(mean_degree=20): 18,
    sim.RandomRegular(degree=4): 4,
    sim.Ring(degree=4): 4,
    sim.Grid(): 3.8,
    sim.Star(): 2,
    sim.Complete(): 299,
    sim.GraphFunction(function=nx.powerlaw_cluster_graph, arguments={"m": 2, "p": 0.3}): 4,
}


def followers_block(matrix, leaders):
    followers = np.setdiff1d(np.arange(len(matrix)), leaders)
    return (matrix / matrix.sum(axis=1, keepdims=True))[np.ix_(followers, followers)]


def summed_lag(matrix, leaders):
    block = followers_block(matrix, leaders)
    return np.linalg.solve(np.eye(len(block)) - block, np.ones(len(block))).sum()


@pytest.mark.parametrize("graph", FAMILIES, ids=lambda graph: type(graph).__name__)
def test_families_and_their_stored_measures(graph):
    network = draw_network(graph, sim.RandomLeaders(), 300, 1)
    matrix, leaders = adjacency(network.links).toarray(), np.flatnonzero(network.is_leader)
    assert matrix.max() == 1
    assert not matrix.diagonal().any()
    assert (matrix == matrix.T).all() != getattr(graph, "directed", False)
    assert matrix.sum() / 300 == pytest.approx(FAMILIES[graph], rel=0.08)
    news = nx.DiGraph(matrix.T)
    assert nx.is_strongly_connected(news)
    assert dict(enumerate(network.hops)) == nx.shortest_path_length(news, network.coordinator)
    run = sim.simulate(graph=graph, agents=300, horizon=1, seed=1)
    radius = abs(np.linalg.eigvals(followers_block(matrix, leaders))).max()
    assert len(leaders) == 30
    assert run.edges == matrix.sum()
    assert float(run.mean_lag) == pytest.approx(summed_lag(matrix, leaders) / 270, rel=1e-7)
    assert float(run.spectral_radius) == pytest.approx(radius, abs=1e-6)


def test_the_lag_of_a_large_graph_is_found_by_iteration(monkeypatch):
    network = draw_network(sim.Ring(degree=4), sim.RandomLeaders(), 300, 0)
    factorised = lag.lag_of_links(network.links, network.is_leader)
    monkeypatch.setattr(lag, "MOST_ENTRIES_TO_FACTORISE", 0)
    iterated = lag.lag_of_links(network.links, network.is_leader)
    assert np.r_[iterated] == pytest.approx(np.r_[factorised])


@pytest.mark.parametrize("directed", [True, False])
def test_every_erdos_renyi_edge_is_equally_likely(directed):
    graph, rng = sim.ErdosRenyi(p=0.3, directed=directed), np.random.default_rng(0)
    mean = np.mean([adjacency(graph.draw(6, rng)).toarray() for _ in range(2000)], axis=0)
    np.testing.assert_allclose(mean, 0.3 * (1 - np.eye(6)), atol=0.04)


@pytest.mark.parametrize("seed", range(20))
def test_searches_agree_with_networkx(seed):
    graph = nx.gnp_random_graph(40, 0.06, seed=seed, directed=True)
    if seed % 2:
        graph = nx.path_graph(40, nx.DiGraph)
        graph.add_edge(39, seed // 10)
    links, distances = from_networkx(graph), nx.shortest_path_length(graph, 3)
    assert is_strongly_connected(links) == nx.is_strongly_connected(graph)
    assert hops_from(links, 3).tolist() == [distances.get(node, -1) for node in range(40)]


@pytest.mark.long
def test_the_complete_graph_takes_linear_memory():
    assert sum(array.nbytes for array in sim.Complete().links(200_000, 0)) < 30 * 200_000
    run = sim.simulate(graph=sim.Complete(), agents=200_000, horizon=3)
    assert run.edges == 200_000 * 199_999


def test_agents_who_never_hear_a_leader_are_counted():
    path = {"n": 10, "create_using": nx.DiGraph}
    parts = {"graph": sim.GraphFunction(function=nx.path_graph, arguments=path), "horizon": 1}
    with pytest.raises(sim.ModelError, match=r"4 of 10 agents can never hear.*largest_component"):
        sim.simulate(leaders=sim.ListedLeaders(names=[4]), **parts)
    assert sim.simulate(leaders=sim.ListedLeaders(names=[0]), **parts).mean_lag == 5


def test_own_task_needs_no_leaders_while_every_task_has_workers():
    parts = {"estimator": sim.OwnTask(), "leaders": sim.RandomLeaders(fraction=0), "agents": 200}
    staffed = sim.simulate(clock=sim.Constant(rate=0.01), horizon=10_000, **parts)
    assert staffed.x.min() > 0
    assert staffed.estimate_error[-1] < 1
    abandoned = sim.simulate(clock=sim.Constant(rate=1), horizon=300, **parts)
    assert abandoned.x[-1].min() == 0
    assert abandoned.estimate_error[-1] > 50


def test_degree_leaders_are_the_most_heard():
    network = draw_network(sim.BarabasiAlbert(), sim.DegreeLeaders(), 200, 0)
    listeners = adjacency(network.links).sum(axis=0)
    assert listeners[network.is_leader].min() >= listeners[~network.is_leader].max()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "graph",
    [
        sim.ErdosRenyi(p=0.3),
        sim.Ring(),
        sim.BarabasiAlbert(m=2),
        sim.RandomGeometric(mean_degree=6),
    ],
    ids=lambda graph: type(graph).__name__,
)
def test_greedy_leaders_against_exhaustive_search(graph, seed):
    links = graph.links(12, seed)
    matrix = adjacency(links).toarray()
    chosen = sim.GreedyLeaders(fraction=0.25).choose(graph, links, None).tolist()
    for count in range(3):
        others = set(range(12)) - set(chosen[:count])
        best_step = min(summed_lag(matrix, [*chosen[:count], other]) for other in others)
        assert summed_lag(matrix, chosen[: count + 1]) == pytest.approx(best_step)
    # Supermodularity guarantees this share of the best gain over the first leader alone.
    optimum = min(summed_lag(matrix, list(three)) for three in combinations(range(12), 3))
    alone = summed_lag(matrix, chosen[:1])
    assert alone - summed_lag(matrix, chosen) >= (1 - (2 / 3) ** 2) * (alone - optimum)


@pytest.mark.parametrize("agents", [30, 300, 3000])
@pytest.mark.parametrize("fraction", [0.04, 0.3])
@pytest.mark.parametrize("two_way_links", [0, 6])
def test_the_radius_where_news_runs_one_way(agents, fraction, two_way_links):
    def cycle():
        graph = nx.cycle_graph(agents, nx.DiGraph)
        graph.add_edges_from((4 * k + 1, 4 * k) for k in range(two_way_links))
        return graph

    network = draw_network(
        sim.GraphFunction(function=cycle), sim.RandomLeaders(fraction=fraction), agents, 0
    )
    # A pair of followers who hear each other has the block [[0, 1/2], [1, 0]].
    has_pair = any(not network.is_leader[4 * k : 4 * k + 2].any() for k in range(two_way_links))
    assert network.lag.spectral_radius == pytest.approx(has_pair * 0.5**0.5, abs=1e-6)


@pytest.mark.long
@pytest.mark.parametrize(
    ("graph", "plain"),
    [
        (sim.BarabasiAlbert(m=3), lambda seed: nx.barabasi_albert_graph(9, 3, seed)),
        (sim.BarabasiAlbert(m=1), lambda seed: nx.barabasi_albert_graph(9, 1, seed)),
        (
            sim.WattsStrogatz(degree=4, rewire=0.3),
            lambda seed: nx.watts_strogatz_graph(9, 4, 0.3, seed),
        ),
        (
            sim.WattsStrogatz(degree=6, rewire=1),
            lambda seed: nx.watts_strogatz_graph(9, 6, 1, seed),
        ),
        (sim.RandomRegular(degree=4), lambda seed: nx.random_regular_graph(4, 9, seed)),
    ],
    ids=["attachment", "tree", "small world", "crowded small world", "regular"],
)
def test_compiled_generators_have_the_law_of_networkx(graph, plain):
    def features(matrix):
        degrees = matrix.sum(axis=1)
        return [*matrix.ravel(), *degrees, degrees.var(), np.trace(matrix @ matrix @ matrix)]

    rng, draws = np.random.default_rng(0), 3000
    ours = [features(adjacency(graph.draw(9, rng)).toarray()) for _ in range(draws)]
    theirs = [features(nx.to_numpy_array(plain(seed), range(9))) for seed in range(draws)]
    error = np.sqrt((np.var(ours, axis=0) + np.var(theirs, axis=0)) / draws)
    assert (abs(np.mean(ours, axis=0) - np.mean(theirs, axis=0)) <= 4.5 * error).all()


@pytest.mark.parametrize("degree", [98, 99])
def test_a_nearly_complete_regular_graph(degree):
    assert (adjacency(sim.RandomRegular(degree=degree).links(100, 0)).sum(axis=1) == degree).all()
