"""Weights, from every source and through everything that uses the links."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import sim
from sim.parts.graphs.links import adjacency
from sim.plan.networks import network_of
from tests.helpers import WEIGHTED, all_estimates, step_through, weighted_graph
from tests.planning import plan_of

GRAPH = weighted_graph(12, 1)
MATRIX, EDGES = nx.to_numpy_array(GRAPH), nx.to_pandas_edgelist(GRAPH)
WRITERS = {
    "a.graphml": lambda path: nx.write_graphml(GRAPH, path),
    "a.gexf": lambda path: nx.write_gexf(GRAPH, path),
    "a.gml": lambda path: nx.write_gml(GRAPH, path),
    "a.net": lambda path: nx.write_pajek(GRAPH, path),
    "dicts.txt": lambda path: nx.write_edgelist(GRAPH, path),
    "third.txt": lambda path: nx.write_weighted_edgelist(GRAPH, path),
    "pandas.csv": lambda path: EDGES.assign(year=2020)[
        ["year", "weight", "source", "target"]
    ].to_csv(path),
    "german.csv": lambda path: EDGES.to_csv(path, sep=";", decimal=",", index=False),
    "a.xlsx": lambda path: EDGES.to_excel(path, index=False),
    "matrix.csv": lambda path: pd.DataFrame(MATRIX).to_csv(path),
    "out.konect": lambda path: path.write_text(
        "% asym posweighted\n" + EDGES.assign(t=9).to_csv(sep=" ", header=False, index=False)
    ),
    "a.mtx": lambda path: io.mmwrite(path, sparse.coo_array(MATRIX)),
    "a.npz": lambda path: sparse.save_npz(path, sparse.csr_array(MATRIX)),
    "edges.npy": lambda path: np.save(path, EDGES.to_numpy()),
    "a.mat": lambda path: io.savemat(path, {"A": MATRIX}),
}


def read(path, **keys):
    return adjacency(sim.GraphFile(path=path, **keys).links(0, 0)).toarray().T


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_its_weights_when_asked_and_says_how_when_not(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    np.testing.assert_allclose(read(path, weights=True), MATRIX, rtol=1e-12)
    np.testing.assert_array_equal(read(path), MATRIX > 0)
    assert "graph.weights=true" in " ".join(sim.GraphFile(path=path).notes())


def test_repeats_add_up_and_zero_is_no_link(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "from,to,calls,cost\na,b,2,9\nb,c,0,9\na,b,1.5,9\nc,a,1,9\nc,c,4,9"
    )
    assert read(path, weights="calls").tolist() == [[0, 3.5, 0], [0, 0, 0], [1, 0, 0]]
    assert read(path, weights=3, directed=False).tolist() == [[0, 18, 9], [18, 0, 9], [9, 9, 0]]
    with pytest.raises(sim.ModelError, match=r"graph.weights=2 for .* graph.weights=3 for"):
        read(path, weights=True)


@pytest.mark.parametrize("weight", ["-1", "nan", "", "heavy", '"1,500"'])
def test_a_bad_weight_is_refused(weight, tmp_path):
    (path := tmp_path / "a.csv").write_text(f"source,target,weight\na,b,2\nb,c,{weight}\nc,a,1\n")
    with pytest.raises(sim.ModelError, match="weight"):
        read(path, weights=True)


def test_contacts_in_one_tick_add_up(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,i,j,weight\n0,a,b,2\n1,a,b,3\n1,a,c,1\n2,b,c,7\n")
    model = plan_of(
        graph=sim.Contacts(path=path, weights=True, time_per_tick=2),
        leaders=sim.ListedLeaders(names=["b"]),
        horizon=1,
    )
    links = [run_state.motion.movement.links for _, run_state, _ in step_through(model)][-1]
    assert links.weights[links.first[0] : links.last[0]].tolist() == [5, 1]


def lags_of(matrix, leaders):
    steps = matrix / matrix.sum(axis=1, keepdims=True)
    inner = np.delete(np.delete(steps, leaders, 0), leaders, 1)
    return np.linalg.solve(np.eye(len(inner)) - inner, np.ones(len(inner)))


@pytest.mark.parametrize("agents", [30, 1500])
def test_the_lag_and_the_reduced_form_follow_the_weights(agents):
    model = plan_of(
        graph=WEIGHTED, leaders=sim.RandomLeaders(fraction=0.4), agents=agents, horizon=30
    )
    network, direct = network_of(model, 0), np.zeros((agents, 3))
    matrix = adjacency(network.links).toarray()
    assert network.mean_lag == pytest.approx(lags_of(matrix, network.is_leader).mean())
    for tick, run_state, trace in step_through(model):
        direct = matrix @ direct / matrix.sum(axis=1, keepdims=True)
        direct[network.is_leader] = trace.p[0] * (tick > 0)
        np.testing.assert_allclose(all_estimates(run_state), direct, atol=1e-8)
    assert agents == 30 or run_state.sampler.beliefs.path == "reduced"


def test_greedy_leaders_follow_the_weights():
    network = network_of(
        plan_of(graph=WEIGHTED, leaders=sim.GreedyLeaders(fraction=0.04), agents=25), 3
    )
    matrix = adjacency(network.links).toarray()
    assert network.mean_lag == pytest.approx(min(lags_of(matrix, [k]).mean() for k in range(25)))


@pytest.mark.parametrize(
    "estimator", [sim.Gossip(), sim.Gossip(link_failure=0.5), sim.Consensus(link_failure=0.5)]
)
def test_draws_and_failures_follow_the_weights(estimator):
    """The hub hears 0 with weight 1 and 1 with weight 3, and holds 0.5 if it hears neither."""
    star = sim.GraphFunction(
        function=lambda: nx.Graph([(0, 1), (0, 2, {"weight": 3})]), weights=True
    )
    parts = {"graph": star, "leaders": sim.ListedLeaders(names=[1, 2]), "clock": sim.Constant()}
    held = []
    for _, run_state, _ in step_through(plan_of(estimator=estimator, horizon=3000, **parts)):
        held.append((table := run_state.sampler.beliefs.table)[0, 0])
        table[:, 0] = 0.5, 0, 1
    heard = 0.5625 if estimator.link_failure else 0.75
    expected = heard if isinstance(estimator, sim.Consensus) else (heard + 0.5) / 2
    assert np.mean(held[1:]) == pytest.approx(expected, abs=0.022)


@pytest.mark.long
def test_a_networkx_graphs_weights_are_off_until_asked_for(sweep):
    function = "graph=networkx", "graph._target_=networkx.les_miserables_graph"
    assert "graph.weights=true" in sweep(*function, "graph.weights=false,true", "seeds=1")
    assert pd.read_csv("outputs/sweep/metrics.csv").mean_lag.nunique() == 2
