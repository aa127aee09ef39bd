"""Whatever a file states and no reader uses is named in a note."""

import json

import networkx as nx
import pytest

import sim

pytestmark = pytest.mark.thinned(7)

TEAM = nx.cycle_graph("abc", nx.DiGraph)
nx.set_edge_attributes(TEAM, 2, "weight")
nx.set_edge_attributes(TEAM, 1999, "since")
nx.set_node_attributes(TEAM, "red", "colour")
WITH_NODES = {
    "graphml": "\n".join(nx.generate_graphml(TEAM)),
    "gexf": "\n".join(nx.generate_gexf(TEAM)),
    "gml": "\n".join(nx.generate_gml(TEAM)),
    "json": json.dumps(nx.node_link_data(TEAM, edges="edges")),
}
WRITTEN = WITH_NODES | {
    "dicts": "\n".join(nx.generate_edgelist(TEAM)),
    "table": "source,target,since,weight\na,b,1999,2\nb,c,1999,2\nc,a,1999,2\n",
}


@pytest.mark.parametrize("name", WRITTEN)
def test_a_graphs_attributes(read, name):
    read(WRITTEN[name])
    assert "'weight'" in read.notes and "'since'" in read.notes
    assert "graph.weights=true uses weights" in read.notes
    assert ("the node attribute 'colour' is left out" in read.notes) == (name in WITH_NODES)
    read(WRITTEN[name], weights=True)
    assert "'since' is left out" in read.notes and "'weight'" not in read.notes


def test_a_column_without_a_heading_goes_by_its_position(read):
    read("1 2 0.5\n2 3 0.25\n3 1 0.5\n")
    assert "the column 2 (from 0) is left out" in read.notes
    read("1 2 0.5\n2 3 0.25\n3 1 0.5\n", weights=True)
    assert "left out" not in read.notes


def test_the_columns_and_tags_of_tntp(read):
    text = "<NUMBER OF NODES> 2\n<TOLL FACTOR> 0.02\n1 2 10 7 20 ;\n2 1 30 7 30 ;\n"
    read(text, weights="capacity")
    assert "the columns 'length', 'free_flow_time' are left out" in read.notes
    assert "the tag '<TOLL FACTOR> 0.02' is left out" in read.notes


def test_names_that_differ_only_in_case_or_spaces(read, file):
    read("from,to\nNew York,Boston\nBoston,NewYork\nNewYork,New York\n")
    assert "count apart: New York and NewYork" in read.notes
    game = sim.MatrixGame(A=file(",Hawk,hawk\nHawk,1,2\nhawk,3,4\n"))
    assert "count apart: Hawk and hawk" in " ".join(game.reading)
