"""Graphs as network tools write them. A refusal must offer a remedy that gives the right graph."""

import bz2
import gzip
import io
import json
import lzma
import re
import tarfile
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.io import mmwrite

import sim

pytestmark = pytest.mark.thinned(7)

SAMPLES = Path(__file__).parents[2] / "data/graphs"
EIGHT = nx.Graph([*nx.cycle_graph(8).edges, (0, 4), (0, 2), (1, 5), (2, 6), (3, 7)])
EXPECTED = {"konect_bip.txt": (7, 7), "grid_tuples.edgelist": (9, 12)}


def readings(read, content, **options):
    """The graph that was read, or else the graph under each remedy offered."""
    try:
        return [read(content, **options)]
    except sim.ModelError as error:
        remedies = re.findall(r"graph\.(format|columns|header)=([\w,\[\]]*[\w\]])", str(error))
        assert remedies, error
        found = []
        for key, value in remedies:
            try:
                found += readings(read, content, **options, **{key: yaml.safe_load(value)})
            except AssertionError:
                continue
        return found


@pytest.mark.parametrize("name", sorted(file.name for file in SAMPLES.iterdir()))
def test_samples_by_their_content_alone(read, name):
    options = {"header": True} if name.startswith("pandas_header") else {}
    graph = nx.Graph(list(read((SAMPLES / name).read_bytes(), **options)))
    assert (len(graph), graph.size()) == EXPECTED.get(name, (8, 13))
    assert name in EXPECTED or nx.is_isomorphic(graph, EIGHT)
    declared = ("konect", "symmetric", "gephi", "pajek")
    assert ("two-way" in read.notes) == name.startswith(declared)


def lines(rows, gap=" "):
    return "".join(gap.join(map(str, row)) + "\n" for row in rows)


def market(graph, rng):
    file = io.BytesIO()
    mmwrite(file, nx.to_scipy_sparse_array(graph, sorted(graph)))
    return file.getvalue()


def frame(graph, rng):
    return pd.DataFrame(list(graph.edges))


def with_row_names(header, rows):
    return header + lines([f'"{number}"', *row] for number, row in enumerate(rows, 1))


def timed(graph, rng, start, step):
    return [(start + step * (k // 3), *edge) for k, edge in enumerate(2 * list(graph.edges))]


def weighted(graph, rng, most):
    return [(*edge, rng.integers(1, most)) for edge in graph.edges]


def matrix(graph):
    return nx.to_pandas_adjacency(graph, sorted(graph), dtype=int)


# Each is read rightly with no help.
CLEAR = {
    "gml": lambda g, _: "\n".join(nx.generate_gml(g)),
    "gexf": lambda g, _: "\n".join(nx.generate_gexf(g)),
    "graphml": lambda g, _: "\n".join(nx.generate_graphml(g)),
    "pajek": lambda g, _: "\n".join(nx.generate_pajek(nx.relabel_nodes(g, str))),
    "market": market,
    "edge list": lambda g, _: "\n".join(nx.generate_edgelist(g)),
    "real weights": lambda g, rng: lines((*edge, rng.random()) for edge in g.edges),
    "time last": lambda g, rng: lines((a, b, t) for t, a, b in timed(g, rng, 10**9, 20)),
    "time first": lambda g, rng: lines(timed(g, rng, 1000, 20), "\t"),
    "times as floats": lambda g, rng: lines((f"{t:e}", *e) for t, *e in timed(g, rng, 1000, 20)),
    "padded matrix": lambda g, _: matrix(g).to_csv().replace(",", ", "),
    "time and roles": lambda g, rng: lines((*row, "MED", "ADM") for row in timed(g, rng, 140, 20)),
    "named time": lambda g, rng: "time,who,whom\n" + lines(timed(g, rng, 1, 1), ","),
    "pandas": lambda g, rng: frame(g, rng).to_csv(),
    "pandas named": lambda g, rng: frame(g, rng).set_axis(["a", "b"], axis=1).to_csv(),
    "pandas twice": lambda g, rng: pd.read_csv(io.StringIO(frame(g, rng).to_csv())).to_csv(),
    "r table": lambda g, _: with_row_names('"V1" "V2"\n', g.edges),
    "r weights": lambda g, rng: with_row_names('"from" "to" "w"\n', weighted(g, rng, 9)),
    "named matrix": lambda g, _: matrix(g).to_csv(),
    "sorted matrix": lambda g, _: matrix(g)[::-1].to_csv(sep=";"),
    "matrix under names": lambda g, _: matrix(g).to_csv(index=False),
    "matrix beside names": lambda g, _: matrix(g).to_csv(header=False),
    "r matrix": lambda g, _: matrix(g).to_csv(sep=" ", index_label=False),
    "titled matrix": lambda g, _: "Survey of 2026\n\n" + matrix(g).to_csv(),
    "colons": lambda g, _: "".join(f"{node}: {list(g[node])}\n" for node in g),
    "sif": lambda g, _: lines((a, "pp", b) for a, b in g.edges),
    "printed pairs": lambda g, _: lines([edge] for edge in g.edges),
    "mtx unbannered": lambda g, _: lines([(len(g), len(g), g.size()), *g.edges]),
}
DOUBTFUL = {
    "small weights": lambda g, rng: lines(weighted(g, rng, len(g))),
    "small times": lambda g, rng: lines(timed(g, rng, 1, 1)),
    "row numbers": lambda g, rng: frame(g, rng).to_csv(header=False),
    "pandas header": lambda g, rng: frame(g, rng).to_csv(index=False),
    "r unquoted": lambda g, rng: with_row_names("from to\n", g.edges).replace('"', ""),
    "counts": lambda g, _: lines([(len(g), g.size()), *g.edges]),
    "adjacency list": lambda g, _: "\n".join(nx.generate_adjlist(g)),
    "dated": lambda g, rng: lines((f"2026-01-{t:03}", a, b) for t, a, b in timed(g, rng, 1, 1)),
}


@pytest.mark.parametrize("name", CLEAR | DOUBTFUL)
@pytest.mark.long
def test_random_graphs_are_never_misread(read, name):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        nodes = int(rng.integers(7, 40))
        graph = nx.gnm_random_graph(nodes, int(nodes * rng.uniform(1, 3)), seed, directed=True)
        nx.add_cycle(graph, rng.permutation(nodes).tolist())
        graph = nx.relabel_nodes(graph, lambda node: node + 1)
        right = {(str(a), str(b)) for a, b in graph.edges}
        found = readings(read, (CLEAR | DOUBTFUL)[name](graph, rng))
        assert found == [right] if name in CLEAR else right in found, seed


SMALL = {
    "gml with NaN": "graph [ directed 1 node [ id 1 a_b NaN ] node [ id 2 c -Inf ]\n"
    'edge [ source 1 target 2 w NaN note "two\nlines" ] ]',
    "graphml with NA": '<graphml><key id="w" for="edge" attr.name="w" attr.type="double"/>'
    '<graph edgedefault="directed"><edge source="1" target="2"><data key="w">NA</data></edge>'
    "</graph></graphml>",
    "static gexf": '<gexf><graph defaultedgetype="directed" type="static"><edges>'
    '<edge source="1" target="2"/></edges></graph></gexf>',
    "pajek list": "*Network n\n*Vertices 2\n*Arcslist\n1 2\n",
    "pajek matrix": "*vertices 2\n*matrix\n0 3\n0 0\n",
    "one percent sign": "%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n2 1 0\n",
    "j before i": "j,t,i\n2,9,1\n",
    "konect": "% asym positive\n1 2 5 1000\n",
    "start and end are times": "start,end,id1,id2\n5,9,1,2\n",
}


@pytest.mark.parametrize("name", SMALL)
def test_one_directed_edge(read, name):
    assert read(SMALL[name]) == {("1", "2")}


def test_a_file_that_says_it_is_undirected_is(read):
    both = {("a", "b"), ("b", "a")}
    assert read("# Undirected graph: roads\na b\n") == both
    assert read("Source,Target,Type\na,b,Undirected\nb,c,Directed\n") == both | {("b", "c")}
    assert read('*Vertices 3\n1 a\n2 "b"\n3 c\n*Arcs\n2 3\n*Edges\n1 2\n') == both | {("b", "c")}
    assert len(read("4 4\n2 3 4\n1 3\n1 2\n1\n")) == 8  # METIS
    with pytest.raises(sim.ModelError, match="declares an undirected"):
        read("% sym unweighted\n1 2\n", directed=True)


def test_columns_by_name_or_position(read):
    text = "Calls\nwhen,whom,who\n1,b,a\n2,c,b\n"
    assert read(text, columns=["who", "whom"]) == {("a", "b"), ("b", "c")}
    assert read(text, columns=[2, 1], header=True) == {("a", "b"), ("b", "c")}
    for columns, message in (["who", "hom"], "when, whom, who"), ([1], "two"), ([0, 7], "0 and 7"):
        with pytest.raises(sim.ModelError, match=message):
            read(text, columns=columns)


def test_what_was_read_is_told(read, tmp_path, capsys):
    read("Ann,Bob\nBob,ann\nann,Bob.\nBob.,Ann\n")
    assert "read as an edge list: 4 agents (Ann, Bob, Bob., ann), 4 directed links" in read.notes
    assert "Bob and Bob.; Ann and ann" in read.notes
    graph = sim.GraphFile(path=tmp_path / "graph.txt")
    sim.simulate(graph=graph, leaders=sim.RandomLeaders(fraction=0.5), horizon=1)
    assert "4 agents" in capsys.readouterr().err


def zipped(**files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(**files):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:bz2") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


PACKED = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped(**{"g.edges": data, "readme.html": b"hi", "__MACOSX/._g": b"\0"}),
    "tar": lambda data: tarred(**{"g/out.g": data, "g/README.g": b"hi", "g/meta.g": b"a: b"}),
}


@pytest.mark.parametrize("name", PACKED)
def test_archives_and_their_limit(read, name):
    assert read(PACKED[name](b"1 2\n2 3\n")) == {("1", "2"), ("2", "3")}
    with pytest.raises(sim.ModelError, match=r"limits\.input_mb=0\.1"):
        read(PACKED[name](b"1 2\n" * 50_000), limit_mb=0.1)


REFUSED = {
    "two graphs": (zipped(a=b"1 2", b=b"2 3"), "one data file, and has: a, b"),
    "workbook": (zipped(**{"[Content_Types].xml": b""}), "no workbook.*save it as CSV"),
    "json": ('{"nodes": [1, 2]}', "JSON"),
    "dot": ("digraph g {\n a -> b;\n}", "DOT"),
    "web page": ("<!DOCTYPE html>\n<html>Not found</html>", "web page"),
    "entities": ('<!DOCTYPE g [<!ENTITY a "b">]><graphml></graphml>', "entities"),
    "a billion nodes": ("*Vertices 1000000000\n*Arcs\n1 2\n", "limits.input_mb"),
    "a row short": (lines(np.eye(6, dtype=int)[1:, ::-1][1:]), "not square"),
    "unknown entry": (",a,b,c,d\na,0,1,0,0\nb,NA,0,1,0\nc,0,0,0,1\nd,1,0,0,0\n", "line 3"),
    "a missing node": ("i,j\n" + lines(EIGHT.edges, ",") + "3,NA\n", "line 15 .*a word"),
    "unknown vertex": ("*Vertices 2\n*Arcs\n1 3\n", "line 3"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_cause(read, name):
    with pytest.raises(sim.ModelError, match=REFUSED[name][1]):
        read(REFUSED[name][0])


FROM_THE_FIELD = {
    "roads.tntp": "3 agents (1, 2, 3), 3 directed links",
    "two_mode.csv": "10 agents (Ada, Bo, Cy, Di, e1, ...), 11 two-way links",
    "catalogue.csv.zip": "3 agents (0, 1, 2), 3 directed links",
    "node_link.json": "3 agents (A, B, C), 2 two-way links",
}


@pytest.mark.parametrize("name", FROM_THE_FIELD)
def test_files_from_the_field(inputs, name):
    assert FROM_THE_FIELD[name] in sim.GraphFile(path=inputs / name).notes()[0]


def test_a_road_network(inputs, read):
    text = (inputs / "roads.tntp").read_text()
    assert read(text, skip_lines=4) == read(text.replace("\t", "  ").replace(" ;", ";"))
    read(text, weights="capacity")
    assert "weights run from 700 to 900" in read.notes
    with pytest.raises(sim.ModelError, match="one of its columns: capacity, length"):
        read(text, weights=True)
    with pytest.raises(sim.ModelError, match="declares 3 links, and has 2"):
        read(text.rstrip().rpartition("\n")[0])


def test_json_from_networkx_and_d3(read):
    graph = nx.DiGraph([("a", "b", {"weight": 3}), ("b", "c", {"weight": 4})])
    assert read(json.dumps(nx.node_link_data(graph, edges="edges")), weights=True) == {*graph.edges}
    assert "from 3 to 4" in read.notes
    links = '"links": [{"source": 0, "target": 1}]}'
    assert read('{"nodes": [{"name": "x"}, {"name": "y"}], ' + links) == {("x", "y"), ("y", "x")}
    with pytest.raises(sim.ModelError, match="each link must end at two"):
        read('{"nodes": [{"id": "x"}, {"id": "y"}], ' + links)


STYLE, BOTH = "yjs:PolylineEdgeStyle", {("a", "b"), ("b", "a")}
LIVE = {
    "no heads": (f"<{STYLE}/>", BOTH),
    "both heads": (f'<{STYLE} sourceArrow="TRIANGLE" targetArrow="TRIANGLE"/>', BOTH),
    "backwards": (f'<{STYLE} sourceArrow="TRIANGLE" targetArrow="NONE"/>', {("b", "a")}),
    "shared arrow": (f'<{STYLE} targetArrow="{{y:GraphMLReference 1}}"/>', {("a", "b")}),
    "shared style": ('<y:GraphMLReference ResourceKey="2"/>', {("b", "a")}),
    "an element": (
        f'<{STYLE}><{STYLE}.sourceArrow><yjs:Arrow type="SHORT"/></{STYLE}.sourceArrow></{STYLE}>',
        {("b", "a")},
    ),
}


@pytest.mark.parametrize("name", LIVE)
def test_yed_lives_arrowheads(read, name):
    shared = f'<yjs:Arrow x:Key="1" type="TRIANGLE"/><{STYLE} x:Key="2" sourceArrow="SHORT"/>'
    edge = f'<edge source="a" target="b"><data key="d">{LIVE[name][0]}</data></edge>'
    graph = f'<graph edgedefault="directed">{edge}</graph>'
    assert read(f'<graphml><data key="s">{shared}</data>{graph}</graphml>') == LIVE[name][1]


def test_json_that_does_not_say_leaves_the_direction_to_the_key(read, inputs):
    text = (inputs / "d3_both_ways.json").read_text()
    listed = {("a", "b"), ("b", "a"), ("b", "c")}
    assert read(text, directed=True, weights=True) == listed
    assert "from 1 to 5" in read.notes and "does not say" not in read.notes
    assert read(text, directed=False) == read(text) == listed | {("c", "b")}
    assert "does not say whether it is directed" in read.notes
    with pytest.raises(sim.ModelError, match="declares an undirected graph"):
        read('{"directed": false,' + text[1:], directed=True)
    with pytest.raises(sim.ModelError, match="must be true or false"):
        read('{"directed": "false",' + text[1:])


def test_json_behind_a_comment_or_code_is_no_edge_list(read, inputs):
    text = (inputs / "commented.json").read_text()
    for wrapped in text, "/* robots */ " + text.partition("\n")[2], "var graph = " + text[26:]:
        with pytest.raises(sim.ModelError, match="not valid JSON, which allows no comments"):
            read(wrapped)
    assert len(read(text, skip_lines=1)) == 6
