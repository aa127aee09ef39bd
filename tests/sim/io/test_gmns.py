"""GMNS as people have it. Each network is checked against its twin in plain rows."""

import json

import networkx as nx
import pytest

import sim
from sim.runtime.fingerprint.digests import fingerprint

pytestmark = pytest.mark.thinned(7)

TWIN = [(1, 3, 1500, 10), (3, 2, 1500, 10), (1, 4, 1000, 12), (4, 2, 1000, 12)]
TRIPS = {(1, 2): 3000}
HEADER = "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity"
ROWS = ["1,1,3,1,10,60,3,500", "2,3,2,1,10,60,3,500", "3,1,4,1,6,30,1,1000", "4,4,2,1,6,30,,1000"]


def table(header=HEADER, rows=ROWS, **more):
    """With more columns, each given as one value for all rows or as one for each."""
    columns = [own if isinstance(own, list) else [own] * len(rows) for own in more.values()]
    lines = [",".join(map(str, cells)) for cells in zip(rows, *columns, strict=True)]
    return "\n".join([",".join([header, *more]), *lines]) + "\n"


def as_rows(links, curve=(0.15, 4)):
    return tuple((str(a), str(b), capacity, time, *curve) for a, b, capacity, time in links)


def total_time(game):
    return round(float(game.constant_values()["total_time_equilibrium"]))


@pytest.fixture
def roads(file):
    def read(text, trips=TRIPS, **keys):
        game = sim.Roads(network=file(text, "link.csv"), trips=trips, **keys)
        read.notes = " ".join(game.reading_notes())
        # A store keeps the fields alone, and they must make the same game.
        stored = sim.Roads(**json.loads(game.model_dump_json()))
        assert fingerprint(stored) == fingerprint(game) and total_time(stored) == total_time(game)
        return game

    return read


def test_capacity_is_for_one_lane_and_the_time_comes_from_length_and_speed(roads):
    game = roads(table())
    assert game.network == as_rows(TWIN) and total_time(game) == 85_410
    assert "'length' in mi (assumed) and 'free_speed' in mph (assumed)" in roads.notes
    assert "without a number of lanes have one: 1" in roads.notes
    assert "the column 'link_id' is left out" in roads.notes


def test_lanes_count_elsewhere_only_if_the_heading_says_so(roads):
    plain = HEADER.replace("_node_id", "")
    assert roads(table(plain)).network[0][2] == 500 and "'lanes' are left out" in roads.notes
    assert roads(table(plain.replace("capacity", "lane_capacity"))).network == as_rows(TWIN)
    assert roads(table(HEADER.replace("capacity", "link_capacity"))).network[0][2] == 500


def test_the_vdf_columns_give_a_links_own_curve(roads):
    game = roads(table(VDF_alpha1=1, VDF_beta1=1, VDF_alpha2=9))
    assert game.network == as_rows(TWIN, (1, 1)) and total_time(game) == 141_429
    assert "'VDF_alpha2' are left out" in roads.notes
    game = roads(table(VDF_cap1=[700, "", "", ""], vdf_fftt=["", 0, "", ""]))
    assert game.network == as_rows([(1, 3, 700, 10), (3, 2, 1500, 0), *TWIN[2:]])


@pytest.mark.parametrize(
    ("length", "config", "keys", "minutes"),
    [
        ("length", None, {"length_unit": "m"}, 0.01),
        ("length", None, {"speed_unit": "kph"}, 10),
        ("length", None, {"length_unit": "km", "speed_unit": "mph"}, 10 / 1.609344),
        ("length (ft)", None, {}, 10 / 5280),
        ("length_km", "mile,mph", {}, 10 / 1.609344),
        ("length", "meter,km/h", {}, 0.01),
        ("length", "mile,mph", {"length_unit": "ft"}, 10 / 5280),
    ],
)
def test_units(roads, file, length, config, keys, minutes):
    if config:
        file(f"dataset_name,short_length,long_length,speed\nTown,foot,{config}\n", "config.csv")
    game = roads(table(HEADER.replace("length", length)), {(1, 2): 9000}, **keys)
    assert game.network[0][3] == pytest.approx(minutes)
    assert ("by config.csv" in roads.notes) == bool(config)


def test_lengths_that_can_hardly_be_miles_get_a_note(roads):
    roads(table(rows=[row.replace(",10,", ",900,").replace(",6,", ",540,") for row in ROWS]))
    assert "set game.length_unit=m or ft" in roads.notes
    roads(table())
    assert "set game.length_unit=m or ft" not in roads.notes


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("directed", ["TRUE", "false", 1, "", 0]),
        ("direction", [1, 0, 1, 1, -1]),
        ("oneway", ["yes", "no", "yes", "yes", -1]),
    ],
)
def test_a_link_may_be_two_way(roads, heading, cells):
    rows = [",".join(map(str, row)) for row in [*TWIN, (2, 1, 2000, 15)]]
    game = roads(table("from_node_id,to_node_id,capacity,time", rows, **{heading: cells}))
    assert set(as_rows([*TWIN, (2, 3, 1500, 10), (1, 2, 2000, 15)])) <= set(game.network)
    assert len(game.network) == (7 if heading == "directed" else 6)
    assert total_time(game) == 60_164


def test_what_does_not_make_a_link_two_way(roads):
    header = "from_node_id,to_node_id,capacity,time"
    rows = [",".join(map(str, row)) for row in TWIN]
    assert roads(table(header, rows, dir_flag=[1, -1, 0, 1])).network == as_rows(TWIN)
    assert "dir_flag is 0 are taken as one-way" in roads.notes
    assert roads(table(header, rows, direction=["N", "S", 0, 1])).network == as_rows(TWIN)
    assert "'direction' is left out" in roads.notes
    listed_twice = table(header, [*rows, "2,4,1000,12"], oneway=[1, 1, 1, 0, 0])
    assert len(roads(listed_twice).network) == 5 and "already listed both ways" in roads.notes
    with pytest.raises(sim.ModelError, match="line 3 has 'maybe' for directed"):
        roads(table(header, rows, directed=[1, "maybe", 1, 1]))


def test_links_that_are_not_for_cars_are_left_out(roads):
    rows = [*ROWS, "5,1,2,1,1,12,1,500", "6,1,2,0,1,,,", "7,1,2,1,1,60,0,500"]
    uses = ["ALL", '"auto, bus"', "", "", '"WALK, BIKE"', "", ""]
    kinds = ["arterial"] * 5 + ["SIDEWALK", "ramp"]
    assert roads(table(rows=rows, allowed_uses=uses, facility_type=kinds)).network == as_rows(TWIN)
    assert "are left out: 3" in roads.notes


ZONED = "from_node_id,to_node_id,capacity,time\n10,1,1500,10\n1,2,1500,10\n2,20,1500,10\n"
ZONED += "1,3,1000,6\n3,2,1000,6\n10,20,1000,40\n"
NODES = "name,node_id,zone_id,x_coord,y_coord\n,1,,1,0\n,2,,3,0\n,3,,2,1\n,10,1,0,0\n,20,2.0,4,0\n"


def test_zones_map_to_nodes(roads, file):
    demand, nodes = file("o_zone_id,d_zone_id,volume\n1,2,3000\n"), file(NODES, "places.csv")
    assert total_time(roads(ZONED, demand)) == 42_705
    assert "each zone is taken for the node of the same name" in roads.notes
    for trips in demand, TRIPS, file("zone,1,2\n1,0,3000\n2,0,0\n", "matrix.csv"):
        game = roads(ZONED, trips, nodes=nodes)
        assert total_time(game) == 131_391 and game.population_names == ("1 → 2",)
    assert total_time(roads(ZONED, zones={1: 10, 2: [20]})) == 131_391
    for by_node in (
        file("from_node_id,to_node_id,trips\n1,2,3000\n", "b.csv"),
        {(1, 2): 3000, (1, 3): 1e-9},
    ):
        assert total_time(roads(ZONED, by_node, nodes=nodes)) == 42_705
        assert "the trips join nodes" in roads.notes
    file(NODES, "node.csv")
    assert total_time(roads(ZONED, demand)) == 131_391 and "beside link.csv" in roads.notes
    with pytest.raises(sim.ModelError, match="the zone 3, and no node of that zone"):
        roads(ZONED, file("o_zone_id,d_zone_id,volume\n1,3,3000\n"))


def test_a_zone_of_several_nodes_is_left_by_the_best_and_is_no_short_cut(roads):
    links = "from,to,capacity,time,b,power\na,z,100,10,1,1\nb,z,100,10,1,1\nc,a,100,1,0,1\n"
    links += "c,z,100,45,0,1\n"
    zones = {"home": ["a", "b"], "far": "c", "work": "z"}
    game = roads(links, {("home", "work"): 100, ("far", "work"): 300}, zones=zones)
    assert game.constant_values()["link_flow_star"][:3].tolist() == pytest.approx([300, 100, 300])
    assert "4 more links" in roads.notes


def test_no_route_passes_through_a_centroid(roads, file):
    links = "from_node_id,to_node_id,capacity,time\n1,3,99,1\n3,2,99,1\n"
    links += "1,5,1500,10\n5,2,1500,10\n1,4,1000,12\n4,2,1000,12\n"
    nodes = "node_id,zone_id,node_type\n1,1,centroid\n2,2,centroid\n3,3,centroid\n4,1,\n5,2,\n"
    game = roads(links, nodes=file(nodes))
    assert game.first_thru_node == 4 and total_time(game) == 85_410


def test_tolls_are_kept_for_each_direction_and_charged_only_if_asked(roads):
    rows = [ROWS[0].replace("1,3,1,", "1,3,0,"), *ROWS[1:]]
    game = roads(table(rows=rows, toll=[30, 0, "", 2]))
    assert game.link_tolls == (30, 30, 0, 0, 2) and "tolls are not used, on 3 links" in roads.notes
    charged = roads(table(rows=rows, toll=30), toll_factor=1)
    assert "tolls are not used" not in roads.notes
    assert fingerprint(game) == fingerprint(roads(table(rows=rows))) != fingerprint(charged)
    roads(table(), toll_factor=1)
    assert "toll_factor changes nothing" in roads.notes
    assert roads(table(toll="yes")).link_tolls is None and "'toll' are left out" in roads.notes


def test_the_streets_of_osmnx():
    streets = nx.MultiDiGraph()
    for a, b, capacity, time in TWIN:
        streets.add_edge(a, b, capacity=capacity, travel_time=time, oneway=False, length=900.0)
    game = sim.Roads(network=streets, trips=TRIPS)
    assert set(game.network) == set(as_rows(TWIN))
    assert "game.network: the edge attributes 'oneway', 'length' are left out" in game.reading
    assert (
        total_time(
            sim.Roads(network=nx.to_pandas_edgelist(streets).drop(columns="oneway"), trips=TRIPS)
        )
        == 85_410
    )
