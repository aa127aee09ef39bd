import io

import networkx as nx
import pytest

import sim

HAWKS = sim.MatrixGame(A=[[-1, 2], [0, 1]])
RING = {"graph": sim.Ring(degree=4), "agents": 40}
NOISY = {"estimator": sim.Consensus(noise=5)}
WORK = {
    "running": lambda: sim.simulate(agents=100, horizon=50),
    "running ": lambda: sim.mean_field(horizon=50),
    "stability limit": lambda: sim.critical_rate(agents=100),
    "placing shortcuts": lambda: sim.design_network(wiring=sim.Shortcuts(count=2), **RING),
    "weighing links": lambda: sim.design_network(wiring=sim.Weighted(), **RING, **NOISY),
    "fixation": lambda: sim.fixation(game=HAWKS, rule=sim.Fermi(), agents=10, runs=10),
}


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("what", WORK)
def test_long_work_shows_progress_in_a_terminal(what, monkeypatch):
    monkeypatch.setattr("sim.runtime.progress.SECONDS_OF_PATIENCE", 0)
    monkeypatch.setattr("sys.stderr", screen := Terminal())
    WORK[what]()
    assert f"{what.strip()}:" in screen.getvalue()


@pytest.mark.long
def test_a_bottleneck_does_not_hold_up_the_stability_limit():
    leaders, game = sim.ListedLeaders(names=list(range(30))), sim.TrashCollection(w=(1.1, 1, 1.2))
    found = sim.critical_rate(game=game, graph=nx.barbell_graph(60, 20), leaders=leaders)
    assert found.rate == pytest.approx(0.745, rel=0.04)
