"""Observed series, snapshots and a given start."""

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import sim
from tests.games import Watched

GAME = Watched(A=[[0, -2, 1], [1, 0, -2], [-2, 1, 0]], x0=[0.5, 0.3, 0.2])
PARTS = {"game": GAME, "rule": sim.Smith(scale=0.25), "clock": sim.Constant(), "horizon": 50}


@pytest.mark.parametrize("call", [sim.simulate, sim.mean_field])
def test_a_series_is_stored_and_its_metrics_cover_every_tick(call):
    dense, sparse = (call(agents=200, record_every=step, **PARTS) for step in (1, 7))
    welfare = (dense.x.values * dense.q.values).sum(axis=1)
    np.testing.assert_allclose(sparse.welfare, welfare[sparse.time])
    found = [sparse.welfare_mean, sparse.welfare_tail, sparse.late_mean]
    np.testing.assert_allclose(found, [welfare.mean(), welfare[40:].mean(), 20 / 51])


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (lambda x: {"cost": x[:, 0]}, "taken"),
        (lambda x: {"q": x[:, 0]}, "taken"),
        (lambda x: {"a": x[:, 0], "a_mean": x[:, 0]}, "twice"),
        (lambda x: {"a/b": x[:, 0]}, "letters"),
        (lambda x: {"all": x}, "one number for each"),
        (lambda x: x[:, 0], "must return a dict"),
    ],
)
def test_a_bad_series_is_refused(series, message):
    class Bad(sim.MatrixGame):
        def observe(self, t, q, x, p):
            return series(x)

    with pytest.raises(sim.ModelError, match=message):
        sim.simulate(**PARTS | {"game": Bad(A=np.eye(2))})


@pytest.mark.parametrize("estimator", [sim.Perfect(), sim.Consensus(), sim.Sample()])
def test_snapshots_count_up_to_the_shares_and_leave_the_run_alone(estimator):
    parts = PARTS | {"estimator": estimator, "agents": 200, "record_every": 1}
    run = sim.simulate(snapshots=4, **parts)
    assert run.snapshot.values.tolist() == [0, 17, 33, 50]
    shares = [np.bincount(row, minlength=3) / 200 for row in run.agent_strategy.values]
    np.testing.assert_allclose(shares, run.x.sel(time=run.snapshot.values))
    xr.testing.assert_allclose(run.x, sim.simulate(**parts).x)


def test_start_goes_by_the_graphs_own_numbers():
    graph, start = (
        nx.Graph([(11, 3), *((k, (k + 1) % 12) for k in range(11, -1, -1))]),
        [2] + [0] * 11,
    )
    for given in graph, sim.GraphFunction(function=lambda: graph):
        run = sim.simulate(graph=given, start=start, snapshots=2, **PARTS)
        assert run.agent_strategy[0].values.tolist() == start
        assert {*map(frozenset, run.link_ends.values.tolist())} == {*map(frozenset, graph.edges)}
        np.testing.assert_allclose(run.x[0], [11 / 12, 0, 1 / 12])


@pytest.mark.parametrize(
    "keys", [{"start": [0, 1]}, {"start": [3] * 9}, {"snapshots": 1}, {"snapshots": 52}]
)
def test_bad_sizes_are_refused(keys):
    with pytest.raises(sim.ModelError, match=next(iter(keys))):
        sim.simulate(agents=9, estimator=sim.Perfect(), **PARTS, **keys)
