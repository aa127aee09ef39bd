"""The user's own parts, in real processes."""

import os
import shutil
import sys

import numpy as np
import pytest

from analysis import open_sweep
from pipeline.config.plugins import load_target
from pipeline.errors import UserError

SMALL = ["agents=120", "horizon=60", "seeds=2"]
ALL_KINDS = """
import networkx, numpy as np, sim
from my_constants import SLOWDOWN

@sim.helper
def gap(p, current, target):
    return max(p[target] - p[current], 0.0)

class MyRule(sim.Rule):
    @staticmethod
    def probability(current, target, p, x, params):
        shifted = p - np.mean(p)  # makes an array
        return gap(shifted, current, target) / SLOWDOWN

class MyClock(sim.Clock):
    @staticmethod
    def next_rate(tick, rate, held, dissipation, params):
        return rate / 2 if held == 30 else rate

class MyEstimator(sim.Communicating):
    @staticmethod
    def update(now, held, table, params):
        for agent in range(len(table)):
            heard = sim.neighbours(now, agent)
            for task in range(len(now.payoffs)):
                if now.is_leader[agent]:
                    table[agent, task] = sim.measure(now, task)
                elif len(heard):
                    table[agent, task] = held[heard[0], task]

class MyGame(sim.TaskGame):
    half: float | tuple[float, ...] = 50.0

    def parameters(self):
        return [self.half]

    @staticmethod
    def work_rate(q, x, params):
        return 7 * x * q / (q + params[0])

def my_graph(n, seed):
    return networkx.connected_watts_strogatz_graph(n, 4, 0.2, seed=seed)
"""
EXPERIMENT = """
defaults: [override /rule: null, override /clock: null, override /game: null, override /graph: null]
rule: {_target_: mine.MyRule}
clock: {_target_: mine.MyClock}
game: {_target_: mine.MyGame}
graph: {_target_: mine.my_graph}
estimator: {_target_: mine.MyEstimator}
"""


@pytest.mark.long
def test_every_kind_of_part_in_a_parallel_sweep(shell, tmp_path):
    home = tmp_path / "my parts"
    home.mkdir()
    (home / "mine.py").write_text(ALL_KINDS)
    (home / "my_constants.py").write_text("SLOWDOWN = 400\n")
    (home / "analysis.py").write_text("raise SystemExit('this must not replace ours')\n")
    (home / "all.yaml").write_text(
        EXPERIMENT.replace("defaults: [", "defaults: [override /estimator: null, ")
    )
    command = ["sweep", f"experiment={home / 'all.yaml'}", *SMALL]
    assert "2 runs computed" in shell(*command)
    first = open_sweep(tmp_path / "outputs/all").load()
    assert first.rate[0, 0].values.tolist() == [1, 1, 1, 0.5, 0.5, 0.5, 0.25]
    np.testing.assert_allclose(first.q_star, 50)
    assert first.edges[0, 0] == 480

    # Numba's own cache would miss a change in another file.
    (home / "my_constants.py").write_text("SLOWDOWN = 9e9\n")
    assert "2 runs computed, 0 reused" in shell(*command)
    assert first.switches_per_agent.min() > 0
    assert open_sweep(tmp_path / "outputs/all").switches_per_agent.max() == 0


@pytest.mark.long
def test_the_documented_example_and_an_edit_to_it(shell, tmp_path, repository):
    home = shutil.copytree(repository / "docs/samples", tmp_path / "example")
    command = ["sweep", "--config-dir", home, "rule=smith,cubic", "clock=constant", *SMALL]
    assert "4 runs computed" in shell(*command)
    before = open_sweep(tmp_path / "outputs/sweep").cost.values

    text = shell(*command, "seeds=3", env=os.environ | {"NUMBA_DEBUG_CACHE": "1"})
    assert "data loaded" in text
    assert "data saved" not in text, "a second invocation compiled something"

    source, times = home / "cubic.py", (home / "cubic.py").stat()
    source.write_text(source.read_text().replace("** 3", "** 2"))
    os.utime(source, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert "2 runs computed, 2 reused" in shell(*command)
    after = open_sweep(tmp_path / "outputs/sweep").cost.values
    assert (before == after).tolist() == [[True, True], [False, False]]

    source.write_text("open('ran', 'w')\n")
    for stage in ("analyze", "figures", "status"):
        shell(stage, tmp_path / "outputs/sweep", cwd=home)
    assert not (home / "ran").exists()


@pytest.mark.thinned(4)
@pytest.mark.parametrize(
    ("number", "body", "expected"),
    [
        (0, "return undefined_name", "undefined_name"),
        (1, "return open('f').read()", "cannot compile"),
        (2, "return p.nothing", "nothing"),
        (3, "return (1 +", "never closed"),
    ],
    ids=["name", "python only", "attribute", "syntax"],
)
def test_a_part_that_does_not_compile_points_at_its_line(sweep, tmp_path, number, body, expected):
    (tmp_path / f"broken{number}.py").write_text(
        "import sim\nclass Broken(sim.Smith):\n    @staticmethod\n"
        f"    def probability(current, target, p, x, params):\n        unused = 1\n        {body}\n"
    )
    text = sweep(f"rule._target_=broken{number}.Broken", expect=2)
    assert f"broken{number}.py, line 6" in text
    assert expected in text
    assert len([line for line in text.splitlines() if not line.startswith("Note")]) <= 2
    assert not (tmp_path / "outputs").exists()


def test_a_kernel_that_is_not_static_is_refused(sweep, tmp_path):
    (tmp_path / "bound.py").write_text(
        "import sim\nclass Bound(sim.Clock):\n"
        "    def next_rate(self, tick, rate, held, dissipation, params):\n        return rate\n"
    )
    text = sweep("clock=constant", "clock._target_=bound.Bound", expect=2)
    assert "bound.py, line 3: Bound.next_rate must be a @staticmethod" in text


@pytest.mark.long
def test_data_that_a_plug_in_loads_counts_as_source(sweep, tmp_path):
    (tmp_path / "tabled.py").write_text(
        "import numpy, sim\nRATES = numpy.loadtxt('rates.txt')\nclass Tabled(sim.Clock):\n"
        "    @staticmethod\n    def next_rate(tick, rate, held, dissipation, params):\n"
        "        return RATES[1]\n"
    )
    for rate in (0.25, 0.5):
        (tmp_path / "rates.txt").write_text(f"1 {rate}")
        sys.modules.pop("tabled", None)
        assert "2 runs computed" in sweep("clock=constant", "clock._target_=tabled.Tabled")
        assert (open_sweep("outputs/sweep").final_rate == rate).all()


@pytest.mark.long
def test_an_index_out_of_range_fails_the_cell(sweep, tmp_path):
    (tmp_path / "careless.py").write_text(
        "import sim\nclass Careless(sim.Smith):\n    @staticmethod\n"
        "    def probability(current, target, p, x, params):\n        return params[7]\n"
    )
    assert "probability failed: it uses an index out of range" in sweep(
        "rule._target_=careless.Careless", expect=1
    )


@pytest.mark.parametrize(
    "target",
    [
        "sim.rules.smith.Smith",
        "sim.games.roads.game.Roads",
        "sim.games.trash_collection.TrashCollection",
        "sim.graphs.given.GivenGraph",
        "sim.faults.Crashed",
        "sim.wiring.base.AsDrawn",
    ],
)
def test_a_part_is_found_by_its_full_path_in_an_earlier_release(target):
    part = load_target("rule._target_", target)
    assert part.__name__ == target.rpartition(".")[2]
    assert part.__module__.startswith("sim.parts.")


def test_a_full_path_to_no_part_is_refused():
    with pytest.raises(UserError, match="Smyth"):
        load_target("rule._target_", "sim.rules.smith.Smyth")
