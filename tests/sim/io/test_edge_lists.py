import gzip

import networkx as nx
import numpy as np
import pytest

import sim

pytestmark = pytest.mark.thinned(7)

EDGES = {("Ann Lee", "José"), ("José", "C#"), ("C#", "Zoë"), ("Zoë", "Ann Lee"), ("José", "Zoë")}
CSV = "Ann Lee,José\nJosé,C#\nC#,Zoë\nZoë,Ann Lee\nJosé,Zoë\n"
NUMBERS = "1 2\n2 3\n3 10\n10 1\n"
CYCLE = {("1", "2"), ("2", "3"), ("3", "10"), ("10", "1")}


def per_line(pattern):
    return "".join(pattern.format(*line.split(",")) + "\n" for line in CSV.splitlines())


SAVED = {
    "clean": CSV,
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "cp1252": CSV.encode("cp1252"),
    "hard spaces": CSV.replace(" ", "\xa0", 1),
    "gzip": gzip.compress(CSV.encode("utf-16"), mtime=0),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "decomposed": CSV.replace("é", "e\u0301", 1),
    "semicolons": per_line("{};{};0,5"),
    "tabs": per_line("{}\t{}"),
    "padded": per_line(" {} , {} ,"),
    "quoted": per_line('"{}", "{}"'),
    "quoted words": per_line('"{}" "{}" 3'),
    "header": "Source,Target\n" + CSV,
    "header reversed": "to,from\n" + per_line("{1},{0}"),
    "header with index": ",source,target,weight\n" + per_line("7,{},{},2.5"),
    "title": "Who talks to whom\n\n" + CSV,
    "title and header": "Survey, 2026\n,,\nfrom,to\n" + CSV,
    "comments": "# made by hand, at night\n% second\n" + CSV + "# the end\n",
    "commented header": "#source,target\n" + CSV,
    "excel hint": "sep=;\n" + per_line("{};{}"),
    "blank rows": CSV.replace("\n", "\n\n,\n"),
    "second column": per_line(",{},{}"),
    "extra columns": per_line("{},{},a;b,2"),
    "repeats and loops": CSV + CSV + "Zoë,Zoë\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(read, name):
    assert read(SAVED[name]) == EDGES


NUMBERED = {
    "plain": NUMBERS,
    "snap": "# FromNodeId\tToNodeId\n" + NUMBERS.replace(" ", "\t"),
    "own header": "caller callee\n" + NUMBERS,
    "title and own header": "My own network\ncaller callee\n" + NUMBERS,
    "title over tabs": "Some report\n" + NUMBERS.replace(" ", "\t"),
    "a space then tabs": "1 2\n2\t3\n3\t10\n10\t1",
    "tabs and spaces": "1\t2\n2   3\n3\t10\n 10 1",
    "networkx data": NUMBERS.replace("\n", " {'weight': 1, 'kind': 'a'}\n"),
    "decimal commas": NUMBERS.replace("\n", " 0,5\n"),
    "trailing comments": NUMBERS.replace("\n", " # a note\n"),
    "an edge commented out": NUMBERS + "# 1 3\n",
}


@pytest.mark.parametrize("name", NUMBERED)
def test_numbered_nodes(read, name):
    assert read(NUMBERED[name]) == CYCLE


def test_names_that_look_like_something_else_stay_names(read):
    assert read("#a,b\nb,#a\n") == {("#a", "b"), ("b", "#a")}
    assert read("source,target\ntarget,source\n") == {("source", "target"), ("target", "source")}
    assert read('"Lee, A",NA\nNA,"Lee, A"\n') == {("Lee, A", "NA"), ("NA", "Lee, A")}
    assert read("Lee, A;Ray, B\nRay, B;Lee, A\n") == {("Lee, A", "Ray, B"), ("Ray, B", "Lee, A")}


UNCLEAR = {
    "own header": ("who,whom\n" + CSV, r"line 1 .*header or an edge.*graph.header"),
    "lone name": (CSV + "Zoë\n", r"line 6 .*needs a source and a target"),
    "empty target": (CSV + "Zoë,\n", r"line 6 .*needs a source and a target"),
    "lone name on top": ("Zoë\n" + CSV, r"line 1 .*not a whole edge"),
    "open quote": (CSV + '"Zoë,José\n', r"line 6 .*quotation mark"),
    "hash tag": (CSV + "#tag,Zoë\n", r"line 6 .*comment or an edge"),
    "two headers": ("from,to\n" + CSV + "from,to\n" + CSV, r"line 7 .*repeats the header"),
    "unquoted spaces": (per_line("{} {}"), r"line 1 .*more than two words"),
    "2 and 2.0": (NUMBERS + "2.0 1\n", r"Spell them alike"),
    "numbered title": ("Network 1 of 2\n" + NUMBERS, "line 1 .*title or an edge"),
    "10 and 1E+01": (NUMBERS + "1E+01 2\n", r"Spell them alike"),
    "mixed delimiters": ("Zoë;José\n" + CSV, r"line 1 .*not a whole edge"),
    "only comments": ("# nothing\n", "no edges"),
    "cut gzip": (gzip.compress(CSV.encode(), mtime=0)[:-9], "gzip data is damaged"),
    "binary": (b"\x89P\x03\x04\x14\x00\x06\x00\x08\x00\x00\x00!\x00", "not a text file"),
    "cut graphml": ("<graphml><graph", "not valid GraphML"),
}


@pytest.mark.parametrize("name", UNCLEAR)
def test_what_is_unclear_is_refused_with_its_line(read, name):
    text, message = UNCLEAR[name]
    with pytest.raises(ValueError, match=message):
        read(text)


def test_options_settle_what_is_unclear(read):
    assert read("who,whom\n" + CSV, header=True) == EDGES
    assert read("who,whom\n" + CSV, header=False) == EDGES | {("who", "whom")}
    assert read("a,b\nc,d\n" + CSV, skip_lines=2) == EDGES
    assert read(CSV.encode("cp850"), encoding="cp850") == EDGES
    assert read(CSV, directed=False) == EDGES | {edge[::-1] for edge in EDGES}


def test_nothing_is_left_out_silently(read):
    read(("title\nfrom,to\n" + per_line("{},{},2") + "C#,C#\nC#,Zoë\n").encode("cp1252"))
    for note in ("comment: 1, 2", "weights", "self-loops ignored: 1", "merged: 1", "Windows-1252"):
        assert note in read.notes


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("generate", [nx.generate_graphml, nx.generate_gml])
def test_graphml_and_gml(read, generate, encoding):
    graph = nx.MultiDiGraph([*EDGES, ("C#", "Zoë")])
    nx.set_edge_attributes(graph, 2.0, "weight")
    assert read("\r\n".join(generate(graph)).encode(encoding)) == EDGES
    assert "weights" in read.notes
    assert len(read("\n".join(generate(nx.Graph(list(EDGES)))))) == 10


def test_the_largest_component_and_the_number_of_agents(read, tmp_path):
    assert read(NUMBERS + "3 4\n4 5\n5 4\n", largest_component=True) == CYCLE
    graph = sim.GraphFile(path=tmp_path / "graph.txt", largest_component=True)
    run = sim.simulate(graph=graph, leaders=sim.ListedLeaders(names=[1]), horizon=5)
    np.testing.assert_array_equal(run.x[0], [0.5, 0.25, 0.25])
    assert float(run.mean_lag) == pytest.approx(2)


def test_an_edited_file_is_read_again(tmp_path):
    path = tmp_path / "graph.txt"
    for text, edges in (NUMBERS, 4), (NUMBERS + "1 3\n", 5):
        path.write_text(text)
        parts = {"graph": sim.GraphFile(path=path), "leaders": sim.ListedLeaders(names=[1])}
        assert sim.simulate(horizon=1, **parts).edges == edges


ROWS = {
    "spaces": "{} {}",
    "tabs and weights": "{}\t{}\t0.5",
    "padded commas": "n{}, n{} ,x",
    "quoted": '"{}","{}"',
    "quoted words": '"a {}" "a {}"',
    "quoted commas": '"a,{}","a,{}"',
    "networkx": "{} {} {{'weight': 1}}",
    "hash names": "x#{};x#{}",
}


@pytest.mark.parametrize("name", ROWS)
def test_long_files_read_in_blocks_as_short_ones_do_row_by_row(read, monkeypatch, name):
    pairs = np.random.default_rng(0).integers(1, 60, (600, 2))
    lines = [ROWS[name].format(*pair) for pair in pairs]
    for place, line in (300, "# a comment"), (400, ""), (500, ROWS[name].format(77, 78)):
        lines.insert(place, line)
    whole = read("\n".join(lines)), read.notes
    monkeypatch.setattr("sim.io.delimited._HEAD_SIZE", 300)
    monkeypatch.setattr("sim.io.delimited._BLOCK_SIZE", 400)
    assert (read("\n".join(lines) + "\n"), read.notes) == whole
    assert len(whole[0]) == len({(a, b) for a, b in pairs if a != b}) + 1
    with pytest.raises(ValueError, match=r"line 451 .*needs a source and a target"):
        read("\n".join([*lines[:450], "9", *lines[450:]]))


TRIANGLE = {("1", "2"), ("2", "3"), ("3", "1")}


@pytest.mark.parametrize("name", ["edges_blank_first_column.tsv", "edges_some_blank_notes.tsv"])
def test_an_empty_cell_between_tabs_shifts_nothing(read, inputs, name):
    assert read((inputs / name).read_bytes()) == TRIANGLE


def test_tabs_read_as_commas_do_whichever_cells_are_empty(read):
    rng = np.random.default_rng(0)
    for _ in range(40):
        header = rng.permutation(["note", "source", "target", "weight", "kind"]).tolist()
        rows = [
            {"source": a, "target": b}
            | {k: rng.choice(["", "7"]) for k in ("note", "weight", "kind")}
            for a, b in sorted(TRIANGLE)
        ]
        table = [header, *([row[name] for name in header] for row in rows)]
        assert read("\n".join(map("\t".join, table))) == TRIANGLE, table


def test_tabs_that_only_line_up_the_columns(read):
    assert read("Alexander\tBo\nBo\t\tCy\nCy\t\tAlexander\n") == read(
        "Alexander Bo\nBo Cy\nCy Alexander"
    )


def test_a_header_in_a_comment(inputs, read):
    path = inputs / "commented_header.csv"
    assert sorted(sim.GraphFile(path=path, weights=True).links(0, 0).weights) == [1, 1, 1, 2, 4]
    assert sim.Contacts(path=path)._listing.times[0].tolist() == [3, 3, 5, 8, 9]
    assert read("# target source\n1 2\n2 3\n") == {("2", "1"), ("3", "2")}
    assert read("# x y\n1 2\n2 3\n", columns=["y", "x"]) == {("2", "1"), ("3", "2")}


SIGNED = {
    "headed": "source,target,weight\na,b,1\nb,a,-1\n",
    "bare": "a,b,1,1400000000\nb,a,-10,1400000001\n",
    "matrix": "0 1 0\n-1 0 1\n1 0 0\n",
    "pajek": "*Vertices 2\n*Arcs\n1 2 -0.5\n2 1 1\n",
    "networkx": "1 2 {'weight': -2}\n2 1 {'weight': 2}\n",
}


@pytest.mark.parametrize("name", SIGNED)
def test_negative_ties_are_counted(read, name):
    read(SIGNED[name])
    assert "negative ties, which count as links like any other: 1" in read.notes


def test_a_negative_number_of_another_kind_is_no_tie(read):
    read("source,target,longitude\na,b,1\nb,a,-1\n")
    assert "negative" not in read.notes
