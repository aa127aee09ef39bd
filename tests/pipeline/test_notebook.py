"""`popsweep.sweep` and the figures, from Python."""

import logging
import signal
import subprocess
import sys
from pathlib import Path

import matplotlib as mpl
import nbclient
import nbformat
import networkx as nx
import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

import popsweep as api
from tests.helpers import FORMAT_1, PATIENCE

SMALL = "agents=120", "horizon=60", "seeds=2"
CELL = """
class Mine(popsweep.Clock):
    factor: float = 0.9

    def parameters(self):
        return [self.factor]

    @staticmethod
    def next_rate(tick, rate, held, dissipation, params):
        return max(rate * params[0], FLOOR)
"""


@pytest.fixture(autouse=True)
def elsewhere(popsweep):
    yield
    pyplot.close("all")


@pytest.mark.long
def test_it_is_the_command(sweep, capsys):
    sweep("estimator=consensus,gossip", "output=shell")
    first = api.sweep("estimator=consensus,gossip", *SMALL)
    assert "4/4" in capsys.readouterr().err
    api.sweep("estimator=perfect,freshest", *SMALL)
    unlike = ["command", "overrides"]
    xr.testing.assert_equal(
        first.drop_vars(unlike), api.open_sweep("shell/sweep").drop_vars(unlike)
    )
    assert Path("outputs/sweep/report.html").exists()


@pytest.mark.long
def test_workers_leave_the_caller_as_it_was():
    def surroundings():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        root = logging.getLogger()
        logs = root.level, list(root.handlers)
        return (
            handlers,
            signal.pthread_sigmask(signal.SIG_BLOCK, []),
            logs,
            Path.cwd(),
            dict(mpl.rcParams),
        )

    before = surroundings()
    assert api.sweep("seeds=16").done.all()
    assert surroundings() == before


@pytest.mark.long
def test_parts_defined_here_and_defined_anew():
    def final_rates(**names):
        exec(CELL, scope := {"popsweep": api, "__name__": "__main__"} | names)
        return (
            api.sweep(scope["Mine"](), "clock.factor=0.5,1", *SMALL)
            .final_rate[:, 0]
            .values.tolist()
        )

    assert final_rates(FLOOR=0.1) == [0.1, 1]
    assert final_rates(FLOOR=0.2) == [0.2, 1]


@pytest.mark.long
def test_a_redefined_method_is_not_served_from_the_store():
    def peak(offset):
        class Scored(api.MatrixGame):
            def yardstick(self, q, x, p):
                return x[:, 0] * 0 + offset

        return api.sweep(*SMALL, game=Scored(A=np.eye(2))).peak.max()

    assert (peak(1), peak(2)) == (1, 2)


@pytest.mark.long
def test_a_list_of_parts_is_an_axis():
    def wheel(n):
        return nx.wheel_graph(n)

    rules = [api.Smith(), api.Smith(scale=0.001), api.Logit]
    made = api.sweep(*SMALL, rule=rules, graph=api.GraphFunction(function=wheel))
    assert made.label.values.tolist() == ["Smith_1", "Smith_2", "Logit"]
    parts = {"graph": api.GraphFunction(function=wheel), "agents": 120, "horizon": 60}
    assert made.cost[1, 1] == api.simulate(rule=rules[1], seed=1, **parts).cost
    with pytest.raises(api.ModelError, match="no such option"):
        api.sweep("rule=Smith_1")


@pytest.mark.parametrize(
    ("given", "parts", "message"),
    [
        (["clock.gama=1"], {}, "Did you mean clock.gamma"),
        (["experiment=paper,grid"], {}, "one sweep"),
        ([4], {}, "neither an override"),
        ([], {"seeds": 4}, "key=value"),
        ([], {"game": api.Smith()}, "must be a game"),
        (["rule=logit"], {"rule": api.Smith()}, "also given as an object"),
    ],
    ids=range(6),
)
def test_bad_input(given, parts, message):
    with pytest.raises(api.ModelError, match=message):
        api.sweep(*given, **parts)


@pytest.mark.long
def test_failed_runs_warn():
    class Broken(api.Smith):
        def parameters(self):
            return [np.nan]

    with pytest.warns(RuntimeWarning, match="Broken: its probabilities are negative or not finite"):
        made = api.sweep(*SMALL, rule=[api.Smith(), Broken()])
    assert made.done.all("seed").values.tolist() == [True, False]


@pytest.mark.long
def test_figures_of_a_run_a_sweep_and_selections():
    made = api.sweep("estimator=perfect,gossip", "clock.gamma=0.5,0.9", *SMALL)
    run, settings = api.simulate(agents=120, horizon=60, seed=1), dict(mpl.rcParams)
    cases = [(run, run.b), (made.cells.select(estimator="gossip"), made.b[2, 0])]
    cases += [(made.isel(cell=3), made.b[3, 0]), (made.isel(cell=3, seed=1), made.b[3, 1])]
    cases += [(made.sel(seed=1), made.b[0, 1])]
    for data, b in cases:
        assert (api.plot_trajectories(data).axes[0].lines[0].get_ydata() == b).all()
    assert (api.plot_composition(run).axes[1].lines[2].get_ydata() == run.q[:, 2]).all()
    best = made.label.values[made.cost.mean("seed").values.argmin()]
    assert api.plot_ranking(made).axes[0].get_yticklabels()[0].get_text() == best
    assert {"heat_maps", "metrics_by_clock_gamma"} < set(api.standard_figures(made))
    assert set(api.standard_figures(run)) == {"trajectories", "composition", "simplex"}
    assert dict(mpl.rcParams) | {"backend": ""} == settings | {"backend": ""}
    with pytest.raises(TypeError, match="run or of a sweep"):
        api.plot_ranking(made.cost)


@pytest.mark.long
def test_figures_of_a_mean_field_and_of_format_1():
    field = api.mean_field(game=api.MatrixGame(A=np.eye(2)), horizon=20)
    assert api.plot_composition(field).axes[1].get_ylabel() == "payoffs"
    assert set(api.standard_figures(field)) == {"trajectories", "composition"}
    assert "heat_maps" in api.standard_figures(api.open_sweep(FORMAT_1))


@pytest.mark.long
def test_workers_beside_the_users_own_modules(tmp_path):
    for name in ("sim", "pipeline", "conf"):
        (tmp_path / f"{name}.py").write_text("mine = 7\n")
    (tmp_path / "analysis.py").write_text(
        "import popsweep, sim\nprint(int(popsweep.sweep('seeds=12').done.sum()), sim.mine)\n"
    )
    result = subprocess.run(
        [sys.executable, "analysis.py"], capture_output=True, text=True, timeout=PATIENCE
    )
    assert result.stdout == "12 7\n", result.stderr


@pytest.mark.long
@pytest.mark.filterwarnings("default")
def test_the_tutorial(repository, tmp_path, monkeypatch):
    # An earlier test may have run the command in this process, which turns inline figures off.
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(repository / "docs/tutorial.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=PATIENCE)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 11
    assert not any("Warning" in output.get("text", "") for output in outputs)
    stocks = api.open_sweep("outputs/fishery").q_tail.mean("seed").squeeze()
    np.testing.assert_allclose(stocks, [0.2, 0.4, 0.6], atol=0.01)
