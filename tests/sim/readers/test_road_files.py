"""One small network, in each form that it may come in."""

import gzip

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import sim

pytestmark = pytest.mark.thinned(7)

LINKS = [(1, 3, 1500.5, 2, 0.15, 4), (1, 4, 900, 3, 0.15, 4), (3, 2, 1200, 1, 0.15, 4)]
LINKS += [(4, 2, 900, 0, 0.15, 4), (2, 1, 500, 9, 0.15, 4)]
TRIPS, NODES = [(1, 2, 4000.5), (2, 1, 7)], [(1, 0, 0), (2, 4, 0), (3, 2, 1.5), (4, 2, -1)]
EXPECTED = sim.Roads(network=LINKS, trips=TRIPS, nodes=NODES)
NET = "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 4\t\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 5\n"
NET += (
    "<END OF METADATA>\n\n~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\t;\n"
)
NET += "".join(f"\t{a}\t{b}\t{c}\t77\t{t}\t{k}\t{p}\t0\t0\t1\t;\n" for a, b, c, t, k, p in LINKS)
DEMAND = "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 4010.5\n<END OF METADATA>\n\n"
DEMAND += "Origin \t1 \n    1 :      3.0;     2 :   4000.5; \n\nOrigin 2\n1:7;2:0.0\n"
PLACES = "Node\tX\tY\t;\n" + "".join(f"{n}\t{x}\t{y}\t;\n" for n, x, y in NODES)


def as_table(header, rows, delimiter=",", decimal="."):
    lines = (delimiter.join(str(cell).replace(".", decimal) for cell in row) for row in rows)
    return "\n".join([delimiter.join(header.split(",")), *lines]) + "\n"


@pytest.fixture
def read(tmp_path):
    def from_texts(**texts):
        for key, text in texts.items():
            (tmp_path / key).write_bytes(text if isinstance(text, bytes) else text.encode())
        given = {"network": LINKS, "trips": TRIPS, "nodes": NODES}
        return sim.Roads(**given | {key: tmp_path / key for key in texts})

    return from_texts


def assert_same(game):
    assert (game.network, game.trips, game.nodes) == (
        EXPECTED.network,
        EXPECTED.trips,
        EXPECTED.nodes,
    )


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_tntp(read, saved):
    assert_same(game := read(network=saved(NET), trips=saved(DEMAND), nodes=saved(PLACES)))
    assert game.first_thru_node == 3 and "3 trips that end where they start" in game.reading[-1]


@pytest.mark.parametrize("style", [(",", "."), (";", ","), ("\t", "."), (" ", ".")])
def test_plain_tables(read, style):
    shuffled = [(p, b, a, "road", t, c, k) for a, b, c, t, k, p in LINKS]
    network = as_table("Power,term_node,init_node,name,Free_Flow_Time,Capacity,B", shuffled, *style)
    trips, nodes = as_table("o,d,demand", TRIPS, *style), as_table("id,lon,lat", NODES, *style)
    assert_same(read(network=network, trips=trips, nodes=nodes))


def test_a_matrix_of_trips_and_links_without_a_curve(read):
    network = as_table("from,to,capacity (veh/h),time [min]", [row[:4] for row in LINKS])
    assert_same(game := read(network=network, trips="zone,2,1\n1,4000.5,0\n2,,7\n"))
    assert "b is taken as 0.15 and power is taken as 4" in game.reading[0]


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "city.xlsx"
    headers = ["from", "to", "capacity", "free flow time", "b", "power"], ["from", "to", "trips"]
    for name, header, rows in zip(("links", "trips"), headers, (LINKS, TRIPS), strict=True):
        sheet = book.create_sheet(name)
        for row in [header, *rows]:
            sheet.append(row)
    book.save(path)
    assert_same(sim.Roads(network=path, trips=path, nodes=NODES, sheets=["links", "trips"]))
    with pytest.raises(sim.ModelError, match="sheets="):
        sim.Roads(network=path, trips=path)


def test_networkx_and_pandas():
    graph, columns = nx.DiGraph(), ["capacity", "free_flow_time", "b", "power"]
    graph.add_nodes_from((node, {"pos": (x, y)}) for node, x, y in NODES)
    graph.add_edges_from((a, b, dict(zip(columns, rest, strict=True))) for a, b, *rest in LINKS)
    game = sim.Roads(
        network=graph, trips=pd.DataFrame(TRIPS, columns=["origin", "destination", "trips"])
    )
    assert sorted(game.network) == sorted(EXPECTED.network) and game.nodes == EXPECTED.nodes
    both_ways = nx.Graph(graph.edge_subgraph(row[:2] for row in LINKS[:4]))
    assert len(sim.Roads(network=both_ways, trips=TRIPS).network) == 8


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"network": NET.replace("1200", "12OO")}, "line 10 .'3 2 12OO .*for capacity"),
        ({"network": NET.rpartition("\t2\t1")[0]}, "declares 5 links, and has 4"),
        ({"network": DEMAND}, "belongs in game.trips"),
        ({"trips": NET}, "no line such as 'Origin 1'"),
        ({"trips": DEMAND.replace("4000.5", "40")}, "TOTAL OD FLOW"),
        ({"trips": DEMAND.replace("1:7", "1 7")}, "line 9 .* is neither"),
        ({"network": "from,to,capacity\n1,2,3\n"}, "no column free_flow_time"),
        ({"network": "1,2,3,4\n2,1,3,4\n"}, "needs a header that names from, to"),
        ({"trips": "from,to,flow,demand\n1,2,3,4\n"}, "both 'flow' and 'demand'"),
        ({"trips": "from,to,trips\n1,2,4000\n2,1,\n"}, "line 3 has no trips"),
    ],
)
def test_a_bad_file_is_refused_by_name(read, texts, message):
    with pytest.raises(sim.ModelError, match=message):
        read(**texts)
