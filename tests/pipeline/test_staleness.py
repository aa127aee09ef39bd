"""A sweep in a notebook answers for the code and the values as they are now."""

import contextlib
import functools
import importlib
import sqlite3
import threading
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pytest

import popsweep as api
from sim.runtime.streams import Stream

SMALL = "agents=60", "horizon=20", "seeds=1", "clock=constant"
PLUGIN = """
import numpy as np, popsweep
SETTINGS = {{"weight": {}}}
class Mine(popsweep.Game):
    x0: tuple[float, ...] = (0.5, 0.5)
    @staticmethod
    def payoff(t, q, x, params, out):
        out[0] = {}
    def yardstick(self, q, x, p):
        return SETTINGS["weight"] + p[:, 0]
"""


@pytest.fixture(autouse=True)
def elsewhere(popsweep):
    """An empty folder, and no figures."""


def edges(function, **arguments):
    graph = api.GraphFunction(function=function, arguments=arguments)
    return api.sweep(*SMALL, graph=graph).edges.item()


@pytest.mark.long
def test_a_graph_that_is_replaced_and_one_that_is_not(capsys):
    def mine():
        return given

    given = nx.cycle_graph(60)
    assert edges(mine) == 120
    given = nx.complete_graph(60)
    assert edges(mine) == 3540
    capsys.readouterr()
    assert edges(mine) == 3540
    assert "run/s" not in capsys.readouterr().err


@pytest.mark.long
def test_graph_functions_of_every_make():
    def ring(n):
        return nx.circulant_graph(n, range(1, 11))

    def counting(n):
        calls.append(n)
        return nx.lollipop_graph(3, n - 3)

    calls = []
    assert edges(ring) == 1200
    assert edges(counting) == 120
    assert edges(functools.partial(nx.circulant_graph, offsets=[1, 2])) == 240
    assert edges(nx.circulant_graph, offsets=range(1, 4)) == 360
    assert edges(lambda other: other, other=nx.cycle_graph(30)) == 60


@pytest.mark.long
def test_a_field_that_yaml_cannot_hold():
    class Scored(api.MatrixGame):
        score: Any

        def yardstick(self, q, x, p):
            return np.full(len(x), self.score.size())

    for size in (3, 4):
        game = Scored(A=np.eye(2), score=nx.cycle_graph(size))
        assert api.sweep(*SMALL, game=game).peak.item() == size


@pytest.mark.long
def test_a_game_from_exec_and_a_dict_that_it_reads():
    exec(PLUGIN.format(1, 0.5), scope := {})
    assert api.sweep(*SMALL, game=scope["Mine"]()).peak.item() == 1.5
    scope["SETTINGS"]["weight"] = 100
    assert api.sweep(*SMALL, game=scope["Mine"]()).peak.item() == 100.5


def stored_keys():
    stores = Path("outputs").rglob("results.zarr")
    return {key for store in stores for key in api.open_sweep(store).key.values}


def test_what_cannot_be_fingerprinted_is_never_reused(capsys):
    class Guarded(api.TrashCollection):
        def yardstick(self, q, x, p):
            with lock:
                return q.max(axis=1)

    lock = threading.Lock()
    assert api.sweep(*SMALL, Guarded()).cost == api.sweep(*SMALL, Guarded()).cost
    assert len(stored_keys()) == 2
    assert capsys.readouterr().err.count("Guarded reads an object of type lock") == 1


@pytest.mark.long
def test_a_graph_function_counts_by_the_graph_however_it_reads_it(capsys):
    def from_database():
        with contextlib.closing(sqlite3.connect(Path("data") / "net.db")) as database:
            return nx.cycle_graph(database.execute("select nodes from sizes").fetchone()[0])

    Path("data").mkdir()
    for nodes, is_new in (20, True), (20, False), (30, True):
        with contextlib.closing(sqlite3.connect("data/net.db")) as database:
            database.executescript(
                f"drop table if exists sizes; create table sizes as select {nodes} as nodes;"
            )
        assert edges(from_database) == 2 * nodes
        assert (
            api.simulate(graph=api.GraphFunction(function=from_database), horizon=1).edges
            == 2 * nodes
        )
        assert ("run/s" in capsys.readouterr().err) == is_new


@pytest.mark.long
def test_a_change_that_shows_on_one_seed_alone_recomputes_that_seed(capsys):
    def drawn(n, seed):
        # A file that the code names outright would count in the key.
        reach = 2 if str(seed) in Path("odd").with_suffix(".txt").read_text() else 1
        Path("last").with_suffix(".txt").write_text(str(seed))
        return nx.circulant_graph(n, range(1, reach + 1))

    graph, keys = api.GraphFunction(function=drawn), [*SMALL, "seeds=2", "hydra/launcher=basic"]
    Path("odd.txt").write_text("")
    assert api.sweep(*keys, graph=graph).edges.values.tolist() == [[120, 120]]
    graph.call(60, Stream.GRAPH.generator(1))
    Path("last.txt").rename("odd.txt")
    capsys.readouterr()
    assert api.sweep(*keys, graph=graph).edges.values.tolist() == [[120, 240]]
    assert " 1/1 " in capsys.readouterr().err


@pytest.mark.long
def test_a_graph_function_that_ignores_the_seed_is_never_reused(capsys):
    def unseeded(n):
        return nx.connected_watts_strogatz_graph(n, 6, 0.5)

    assert edges(unseeded) == edges(unseeded) == 360
    assert len(stored_keys()) == 2
    assert "unseeded gives another graph at each call" in capsys.readouterr().err


@pytest.mark.long
def test_a_file_that_is_edited_and_reloaded(tmp_path, monkeypatch, capsys):
    def peak():
        return api.sweep(*SMALL, game=module.Mine()).peak.item()

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    (file := tmp_path / "edited.py").write_text(PLUGIN.format(1, 0.5))
    module = importlib.import_module("edited")
    assert peak() == 1.5
    for weight, payoff in (2, 0.5), (2, 0.25):
        file.write_text(PLUGIN.format(weight, payoff))
        importlib.reload(module)
        assert peak() == weight + payoff
    assert "alone" not in capsys.readouterr().err
    module.SETTINGS["weight"] = 7
    assert peak() == 7.25
    assert "this process runs it alone" in capsys.readouterr().err


@pytest.mark.long
def test_a_file_that_only_a_config_names_is_read_anew(tmp_path):
    given = "game=matrix", "game._target_=named.Mine", "~game.A", "game.x0=[0.5,0.5]"
    for weight in (1, 2):
        (tmp_path / "named.py").write_text(PLUGIN.format(weight, 0.5))
        assert api.sweep(*SMALL, *given, "hydra/launcher=basic").peak.item() == weight + 0.5


@pytest.mark.long
def test_an_input_that_changes_under_the_workers_fails_the_run(tmp_path, monkeypatch):
    from pipeline.jobs import producer

    def changing(*arguments):
        nx.write_edgelist(nx.cycle_graph(40), "edges.txt")
        return launch(*arguments)

    launch = producer.launch
    monkeypatch.setattr(producer, "launch", changing)
    monkeypatch.setattr("pipeline.jobs.launch._is_brief", lambda *_: False)
    nx.write_edgelist(nx.cycle_graph(30), "edges.txt")
    graph = "graph=networkx", "graph._target_=networkx.read_edgelist", "+graph.path=edges.txt"
    with pytest.warns(RuntimeWarning, match="edges.txt changed after the sweep began"):
        assert not api.sweep(*SMALL, *graph).done.any()
