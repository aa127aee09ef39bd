"""One small network, in each form that it may come in."""

import gzip
import re

import networkx as nx
import numpy as np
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


MATRICES = {
    "title": "Trips from origin to destination\nzone,1,2\n1,0,4000.5\n2,7,0\nSource: a count\n",
    "totals": "zone,1,2,Total\n1,0,4000.5,4000.5\n2,7,0,7\nTotal,7,4000.5,4007.5\n",
    "margins": "o,1,2,All\n1,,4000.5,4000.5\n2,7,,7\nAll,7,4000.5,4007.5\n",
    "dashes": "O\\D;1;2\n1;-;4.000,5\n2;7;–\n",
    "rectangular": "origin,2,1,4\n1,4000.5,0,0\n2,0,7,0\n",
    "no corner": '"1","2"\n"1",0,4000.5\n"2",7,0\n',
    "number in the corner": "0,1,2\n1,0,4000.5\n2,7,0\n",
    "printed": "    1       2\n1   0  4000.5\n2   7       0\n",
    "bare": "0,4000.5,0,0\n7,0,0,0\n0,0,0,0\n0,0,0,0\n",
    "bare, with a title": "Morning peak\n-,4000.5,0\n7,-,0\n0,0,-\n",
    "pairs with a blank": "init_node,term_node,demand\n1,2,4000.5\n1,3,\n2,1,7\n",
    "pairs with a title": "Trips from zone to zone\norigin,dest,flow\n1,2,4000.5\n2,1,7\n",
}


@pytest.mark.parametrize("name", MATRICES)
def test_trips_as_people_write_them(read, name):
    assert_same(read(trips=MATRICES[name]))


def test_a_symmetric_matrix_without_names_keeps_its_first_row(read):
    game = read(trips="0,4000,3\n4000,0,0\n3,0,0\n")
    assert [row[2] for row in game.trips] == [4000, 3, 4000, 3]


def test_trips_as_objects():
    square = np.array([[0, 4000.5], [7, 0]])
    pairs = pd.DataFrame(TRIPS, columns=["o", "d", "n"])
    pivot = pairs.pivot(index="o", columns="d", values="n")
    for trips in {1: {2: 4000.5}, 2: {1: 7}}, square, np.array(TRIPS), pivot:
        assert_same(sim.Roads(network=LINKS, trips=trips, nodes=NODES))
    assert sim.Roads(network=LINKS, trips=pivot.loc[[1], [2]]).trips == EXPECTED.trips[:1]
    with pytest.raises(sim.ModelError, match="may count from 0 or from 1"):
        sim.Roads(network=[*LINKS, (0, 1, 1, 1, 0, 1)], trips=square)


@pytest.mark.parametrize("ends", ["origin,dest", "a,b", "u,v", "o_zone_id,d_zone_id", "from,to"])
@pytest.mark.parametrize("ending", ["", ",;", ";"])
def test_links_and_trips_share_their_words_for_the_ends(read, ends, ending):
    network = as_table(f"{ends},capacity,time", [row[:4] for row in LINKS])
    trips = as_table(f"{ends},trips", TRIPS)
    assert_same(read(network=network.replace("\n", f"{ending}\n"), trips=trips))


def test_whatever_is_not_used_is_named(read):
    network = as_table("from,to,capacity,time,lanes,name,", [(*r[:4], 2, "A1", 5) for r in LINKS])
    trips = as_table("o,d,mode,trips", [(a, b, "car", n) for a, b, n in TRIPS])
    nodes = as_table("id,x,y,z", [(*row, 0) for row in NODES])
    assert_same(game := read(network=network, trips=trips, nodes=nodes))
    assert {
        "network: the columns 'lanes', 'name', 6 (from 0) are left out",
        "trips: the column 'mode' is left out",
        "nodes: the column 'z' is left out",
    } <= set(game.reading)
    assert read(network="<DISTANCE FACTOR> 0.04\n" + NET).reading == (
        "network: the columns 'length', 'speed', 'link_type' are left out",
        "network: the tag '<DISTANCE FACTOR> 0.04' is left out",
    )


def test_names_that_differ_only_in_case():
    links = [*LINKS, (1, "North", 1, 1, 0, 1), ("north", 2, 1, 1, 0, 1)]
    assert "North and north" in sim.Roads(network=links, trips=TRIPS).reading_notes()[0]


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
        ({"trips": "from,to,trips\n1,2,4000\n2,1,#N/A\n"}, "C3 holds #N/A"),
        ({"trips": "from,to,persons\n1,2,4000\n"}, "no column trips"),
        ({"network": "from,to,capacity,time\n1,2,,10\n1,2,,12\n"}, "line 2 has no capacity"),
        ({"network": "from,to,capacity,Capacity,time\n1,2,3,4,5\n"}, "both 'capacity' and 'Cap"),
        ({"trips": "1,2,3000\n2,1,50\n3,2,7\n"}, "may be a matrix, or pairs"),
        ({"trips": "1,2,3\n2,1,4\n"}, "needs a header"),
        ({"trips": "here,there,n\n1,2,3\n2,1,4\n"}, "needs a header"),
        ({"trips": "zone,1,2\n1,0,many\n2,7,0\n"}, "line 2 has 'many' for trips"),
        ({"trips": "zone,1,2,9\n1,0,4000,5\n2,7,0,0\n"}, "no link of game.network touches 9"),
        ({"trips": "zone,1,2,\n1,0,4000,5\n2,7,0,0\n"}, "no destination over column 4"),
        ({"trips": b"\x89HDF\r\n\x1a\n\0\0"}, "OMX .* openmatrix"),
        ({"nodes": '{"type": "FeatureCollection", "features": []}'}, "GeoJSON.* geopandas"),
        ({"network": "\n".join(nx.generate_graphml(nx.DiGraph([(1, 2)])))}, "GraphML.* osmnx"),
    ],
    ids=lambda value: "" if isinstance(value, dict) else re.sub(r"\W+", " ", value)[:40],
)
def test_a_bad_file_is_refused_by_name(read, texts, message):
    with pytest.raises(sim.ModelError, match=message):
        read(**texts)
