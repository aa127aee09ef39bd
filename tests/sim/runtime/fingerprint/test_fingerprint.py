"""A fingerprint changes with anything that the code reads, and with nothing else."""

import os
import shutil
import subprocess
import sys
import textwrap

import h5py
import networkx as nx
import pytest

import sim
from sim.runtime.fingerprint.call import one_call
from sim.runtime.fingerprint.digests import fingerprint, is_lasting
from sim.runtime.notes import forget_what_was_said
from tests.helpers import PATIENCE

PRELUDE = """
import collections, dataclasses, enum, functools, os, threading, types
import networkx as nx, numba, numpy as np, pandas as pd, scipy.sparse, sim
"""
VALUES = {
    "list": "V = [1, [2, N]]",
    "long list": "V = [0] * 5000 + [N]",
    "dict": "V = {'a': {'b': N}}",
    "set": "V = {'a', 'b', (N, 'c')}",
    "array": "V = np.arange(5000); V[2500] = N",
    "array of objects": "V = np.array([None, [N]], object)",
    "graph": "V = nx.path_graph(4); V.add_edge(3, N)",
    "weight": "V = nx.path_graph(4); V[0][1]['weight'] = N",
    "frame": "V = pd.DataFrame({'a': [N]})",
    "sparse": "V = scipy.sparse.eye_array(3).tocsr() * N",
    "object": "V = types.SimpleNamespace(a=N)",
    "cycle": "V = [N]; V.append(V)",
    "deque": "V = collections.deque([N])",
    "named tuple": "V = collections.namedtuple('P', 'a')(N)",
    "enum": "V = enum.Enum('E', {'a': N})",
    "dataclass": "@dataclasses.dataclass\nclass V:\n    a: int = N",
    "slots": "class C:\n    __slots__ = 'a',\nV = C(); V.a = N",
    "property": "class C:\n    a = property(lambda _: N)\nV = C()",
    "method": "class C:\n    def __call__(self): return N\nV = C().__call__",
    "base class": "class C:\n    a = N\nclass V(C): pass",
    "partial": "V = functools.partial(nx.circulant_graph, offsets=[N])",
    "closure": "V = (lambda n: lambda: n)(N)",
    "default": "def V(*, n=N): pass",
    "cached function": "V = functools.cache(lambda: N)",
    "decorated": "V = np.vectorize(lambda: N)",
    "vectorize": "V = numba.vectorize(lambda x: N)",
    "module": "V = types.ModuleType('mine'); V.a = N",
    "part": "V = sim.Smith(scale=N)",
    "field default": "class V(sim.Smith):\n    scale: float = N",
}


def reader(setting, **names):
    exec(f"{PRELUDE}\n{setting}\ndef read(): return [V for _ in '1']", names)
    return names["read"]


@pytest.mark.parametrize("setting", VALUES.values(), ids=VALUES)
def test_it_follows_each_kind_of_value(setting):
    first, again, other = (fingerprint(reader(setting, N=n)) for n in (1, 1, 2))
    assert first == again != other
    assert is_lasting(first)


@pytest.mark.long
def test_it_is_the_same_in_another_process():
    program = (
        "from tests.sim.runtime.fingerprint.test_fingerprint import *\n"
        "print([fingerprint(reader(setting, N=1)) for setting in VALUES.values()])"
    )
    here = str([fingerprint(reader(setting, N=1)) for setting in VALUES.values()])
    variables = os.environ | {"PYTHONHASHSEED": "7"}
    there = subprocess.check_output([sys.executable, "-c", program], env=variables, text=True)
    assert there.strip() == here


def test_use_changes_nothing():
    read = reader("G = nx.path_graph(4)\ndef V(): return G.edges, nx.hoffman_singleton_graph()")
    before = fingerprint(read)
    read()[0]()
    assert fingerprint(read) == before


def test_a_module_that_is_imported_late(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "late_module.py").write_text("N = 1")
    first = fingerprint(read := reader("def V():\n    import late_module"))
    sys.modules["late_module"].N = 2
    assert is_lasting(first) and fingerprint(read) != first
    del sys.modules["late_module"]


@pytest.mark.parametrize("folder", ["project", "my-packages/project", "lib/site-packages"])
def test_a_library_counts_by_its_code_wherever_it_lies(tmp_path, monkeypatch, folder):
    (home := tmp_path / folder).mkdir(parents=True)
    monkeypatch.syspath_prepend(home)
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    seen = []
    for degree in (2, 2, 4):
        (home / "unversioned.py").write_text(f"def degree(): return {degree}")
        seen.append(fingerprint(reader("import unversioned\nV = lambda: unversioned.degree()")))
        del sys.modules["unversioned"]
    assert seen[0] == seen[1] != seen[2] and is_lasting(seen[0])


def test_parameters_count_by_what_they_return(tmp_path):
    class Tuned(sim.Smith):
        def parameters(self):
            with h5py.File(tmp_path / "scale.h5") as file:
                return [file["scale"][()]]

    seen = []
    for scale in (1, 1, 2):
        with h5py.File(tmp_path / "scale.h5", "w") as file:
            file["scale"] = scale
        seen.append(fingerprint(Tuned()))
    assert seen[0] == seen[1] != seen[2] and is_lasting(seen[0])


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("V = threading.Lock()", "an object of type lock"),
        ("V = (n for n in '12')", "an object of type generator"),
        ("V = lambda: globals()['N']", "`globals`"),
        ("V = lambda: os.environ['N']", "environment"),
        ("V = lambda name: np.loadtxt(name)", "`loadtxt`"),
        ("V = lambda: open('edges.csv').read().split('w')", "`open`"),
        ("from numpy import loadtxt as take\nV = lambda: take('a')", "numpy.loadtxt"),
        ("V = functools.partial(pd.read_csv, 'a')", "read_csv"),
        ("import h5py\nV = lambda: h5py.File('a')", "h5py"),
        ("import sqlite3\nV = lambda: sqlite3.connect('a')", "sqlite3"),
        ("def V():\n    import sqlite3", "sqlite3"),
        ("import pathlib\nP = pathlib.Path()\nV = lambda: (P / 'a').read_text()", "`read_text`"),
        ("import time\nV = lambda: time.time()", "time.time"),
    ],
    ids=range(13),
)
def test_what_it_cannot_cover_holds_for_one_call(setting, cause, capsys):
    forget_what_was_said()
    read = reader(setting)
    with one_call():
        first = fingerprint(read)
        assert fingerprint(read) == first
    assert fingerprint(read) != first
    assert not is_lasting(first)
    assert capsys.readouterr().err.count(cause) == 1


def test_a_helper_that_numba_has_already_frozen_is_doubted():
    read = reader("V = numba.njit(lambda: N)", N=1)
    assert is_lasting(fingerprint(read))
    read()[0]()
    assert is_lasting(fingerprint(read))
    read.__globals__["N"] = 2
    assert not is_lasting(fingerprint(read))


def test_a_network_does_not_outlive_its_function():
    given = nx.cycle_graph(20)
    graph = sim.GraphFunction(function=lambda: given)
    assert sim.simulate(graph=graph, horizon=1).edges == 40
    given.add_edge(0, 10)
    assert sim.simulate(graph=graph, horizon=1).edges == 42


@pytest.mark.long
def test_code_from_before_an_upgrade_is_not_kept_as_the_new(tmp_path, repository):
    shutil.copytree(repository / "sim", tmp_path / "sim")
    program = """
        import pathlib, sim, sys
        from sim.runtime.compiler.jit import kernel
        from sim.parts.rules.base import Probability
        import numpy as np
        file = pathlib.Path("sim/parts/rules/smith.py")
        file.write_text(file.read_text().replace("scale * max", "7 * max"))
        print(kernel(sim.Smith.probability, Probability)(0, 1, np.arange(2.0), *np.ones((2, 2))))
    """
    variables = os.environ | {"POPSWEEP_CACHE": str(tmp_path / "cache")}
    options = {"cwd": tmp_path, "env": variables, "text": True, "timeout": PATIENCE}
    command = [sys.executable, "-B", "-c", textwrap.dedent(program)]
    old = subprocess.run(command, capture_output=True, **options)
    assert (old.stdout, "Restart Python" in old.stderr) == ("1.0\n", True)
    assert not list(tmp_path.rglob("*.nbc"))
    assert subprocess.check_output(command, **options) == "7.0\n"
