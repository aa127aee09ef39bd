"""Workbooks and arrays, as graphs and as games, and graphs that Python hands over."""

import io

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

import popsweep
import sim

pytestmark = pytest.mark.thinned(7)


def saved(save, *values, **named):
    save(file := io.BytesIO(), *values, **named)
    return file.getvalue()


def as_sheets(engine="openpyxl", **tables):
    with pd.ExcelWriter(file := io.BytesIO(), engine=engine) as book:
        for name, table in tables.items():
            table.to_excel(book, sheet_name=name)
    return file.getvalue()


STYLES = {
    "npz": lambda M: saved(sparse.save_npz, sparse.csr_array(M)),
    "dense npz": lambda M: saved(np.savez_compressed, M),
    "npy": lambda M: saved(np.save, M > 0),
    "edges": lambda M: saved(np.save, np.argwhere(M)),
    "mat": lambda M: saved(savemat, {"A": M, "note": "mine"}),
    "mat struct": lambda M: saved(savemat, {"P": {"A": sparse.csc_array(M)}}, do_compression=True),
    "xlsx matrix": lambda M: as_sheets(one=pd.DataFrame(M)),
    "ods edges": lambda M: as_sheets(
        "odf", one=pd.DataFrame(np.argwhere(M), columns=["from", "to"])
    ),
}


@pytest.mark.parametrize("style", STYLES)
def test_random_graphs(read, style):
    for seed in range(4):
        graph = nx.gnm_random_graph(9 + seed, 20, seed, directed=True)
        nx.add_cycle(graph, graph)
        first = style.startswith("mat")
        right = {(str(a + first), str(b + first)) for a, b in graph.edges}
        assert read(STYLES[style](nx.to_numpy_array(graph))) == right


def test_a_sheet_is_chosen_by_its_key(file):
    A, B = pd.DataFrame([[1.125, 2], [3, 4]]), pd.DataFrame([[5, 6], [7, 8]])
    path = file(as_sheets(mine=A, yours=B), "game.xlsx")
    with pytest.raises(sim.ModelError, match=r"game\.sheet to one of 'mine', 'yours'"):
        sim.MatrixGame(A=path)
    assert sim.MatrixGame(A=path, sheet=2).A == ((5, 6), (7, 8))
    game = sim.BimatrixGame(A=path, B=path, sheet=["mine", "yours"])
    assert (game.A[0], game.B[0]) == ((1.125, 2), (5, 6))
    assert "'mine' is read, and not 'yours'" in game.reading[1]


def far_corner():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    return saved(book.save)


ZEROS = np.zeros((600, 600))
TOO_LARGE = {
    "npz": lambda: saved(np.savez_compressed, ZEROS),
    "mat": lambda: saved(savemat, {"A": ZEROS}, do_compression=True),
    "nodes": lambda: saved(sparse.save_npz, sparse.coo_array((10**9, 10**9))),
    "far corner": far_corner,
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_the_limit_applies_after_unpacking(read, name):
    with pytest.raises(sim.ModelError, match=r"limits\.input_mb=1 "):
        read(TOO_LARGE[name](), limit_mb=1)


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_nothing_is_unpickled(read, save):
    with pytest.raises(sim.ModelError, match="pickled"):
        read(saved(save, np.array([[{}, {}], [{}, {}]])))


@pytest.mark.parametrize("style", STYLES)
def test_a_file_that_is_cut_short_is_refused(read, style):
    with pytest.raises(sim.ModelError):
        read(STYLES[style](1 - np.eye(5))[:-40])


def test_yed(read, inputs):
    assert len(read((inputs / "yed_two_arrows.graphml").read_bytes())) == 6
    assert len(read((inputs / "yed_group.graphml").read_bytes())) == 3
    assert "3 agents" in read.notes
    drawn = (inputs / "yed_labels.graphml").read_text()
    assert len(read(drawn.replace('"standard"', '"none"'))) == 6
    turned = drawn.replace('source="none" target="standard"', 'source="delta" target="none"')
    assert read(turned) == {edge[::-1] for edge in read(drawn)}
    graph = sim.GraphFile(path=inputs / "yed_labels.graphml")
    assert graph.agents_named(["East", "n0", "North"], 3, "").tolist() == [0, 2]


@pytest.mark.long
def test_python_gives_a_graph_a_matrix_or_a_path(file, sweep):
    graph = nx.DiGraph([(2, 0), (0, 1), (1, 2), (0, 3), (3, 0), (1, 3)])
    path = file("".join(f"{a} {b}\n" for a, b in graph.edges))
    parts = {"leaders": sim.ListedLeaders(names=[1]), "horizon": 30}
    forms = graph, nx.to_scipy_sparse_array(graph, range(4)), path, str(path)
    first, *others = (sim.simulate(graph=form, **parts) for form in forms)
    assert first.edges == 6
    assert all(first.equals(other) for other in others)
    small = "horizon=30", "seeds=1", "hydra/launcher=basic"
    swept = popsweep.sweep(*small, graph=list(forms[:3]), leaders=parts["leaders"])
    assert swept.cost.values.ravel().tolist() == [first.cost] * 3
