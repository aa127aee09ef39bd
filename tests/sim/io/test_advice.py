"""Where a refusal names a key, following the advice gives the right result."""

import re

import numpy as np
import pytest
import yaml

import sim

pytestmark = pytest.mark.thinned(7)


def advised(build, key, value=None):
    """Build, be refused for this key, and build again with the value that the message gives."""
    with pytest.raises(sim.ModelError, match=re.escape(key)) as refusal:
        build()
    name, _, given = key.partition(".")[2].partition("=")
    return build(**{name: yaml.safe_load(given) if given else value}), str(refusal.value)


def test_pajeks_relations(inputs, read):
    text = (inputs / "two_relations.net").read_text()
    for relation, links in ("likes", 4), ("dislikes", 2), (2, 2), ([1, 2], 6):
        found, said = advised(lambda **keys: read(text, **keys), "graph.relation", relation)
        assert len(found) == links and "likes, dislikes" in said
    by_line = '*Vertices 3\n*Arcs :1 "a"\n*Arcs :2 "b"\n*Arcs\n1: 1 2\n2: 2 3\n'
    assert read(by_line, relation="b") == {("2", "3")}
    with pytest.raises(sim.ModelError, match="likes, dislikes"):
        read(text, relation="loves")
    with pytest.raises(sim.ModelError, match="is for Pajek and SIF"):
        read("1 2\n2 1\n", relation="likes")


def test_a_kind_of_link_in_sif(read):
    assert read("a pp b\nb pd c\nc pp a\n", format="sif", relation="pd") == {("b", "c")}


def test_a_square_or_weighted_two_mode_matrix(read):
    square = ",x,y,z,w\nA,1,0,0,1\nB,0,1,0,0\nC,0,0,1,0\nD,0,0,0,1\n"
    found, _ = advised(lambda **keys: read(square, **keys), "graph.format=two_mode")
    assert len(found) == 10 and ("w", "A") in found
    assert len(read(",x,y\nA,2,0\nB,1,3\nC,0,1\n", format="two_mode", weights=True)) == 8


def test_a_long_table_that_is_square(inputs):
    def game(**keys):
        return sim.MatrixGame(A=inputs / "long_numbered.csv", **keys)

    columns = ["Strategy_A", "Strategy_B", "NPV_A", "NPV_B"]
    assert advised(game, "game.columns", columns)[0].A == ((30, 0), (50, 10))
    assert advised(game, "game.columns=[]")[0].A[1] == (2, 1, 50, 0)


THREE = [f"{a},{b},{c},{k}" for k, (a, b, c) in enumerate(np.ndindex(2, 2, 2))]
LONG = {
    "no header": "0,0,3,3\n0,1,0,5\n1,0,5,0\n1,1,1,1\n",
    "prices": "p,q,x,y\n10,10,3,3\n10,20,0,5\n20,10,5,0\n20,20,1,1\n",
    "three numbered": "\n".join(["a,b,c,payoff", *THREE]),
    "three named": "\n".join(["p,q,r,payoff", *THREE]).replace("0,", "C,").replace("1,", "D,"),
}


@pytest.mark.parametrize("name", LONG)
def test_no_long_table_passes_for_a_matrix(file, name):
    with pytest.raises(sim.ModelError, match=r"game\.columns"):
        sim.MatrixGame(A=file(LONG[name]))


def test_three_players_are_refused(inputs):
    with pytest.raises(sim.ModelError, match=r"first 3 columns.*two players only.*game\.columns"):
        sim.MatrixGame(A=inputs / "three_players.csv")


def test_repeated_meetings(inputs, file):
    game = sim.MatrixGame(A=inputs / "tournament_repeats.csv")
    assert game.A == ((3, 1.5), (4, 2.2)) and "their mean: 8 rows for 4" in " ".join(game.reading)
    path = file("a;a;1\na;b;2,5\nb;a;3\nb;b;4\na;b;5\n")
    game, _ = advised(lambda **keys: sim.MatrixGame(A=path, **keys), "game.columns", [0, 1, 2])
    assert game.A == ((1, 3.75), (3, 4))


MINUTES = [0, 120, 180]
STAMPS = {
    "New Year": ("Dec 31 23:59:00|Jan  1 00:01:00|Jan  1 00:02:00", "ordered=true", MINUTES),
    "midnight": ("23:59:00|00:01:00|00:02:00", "ordered=true", MINUTES),
    "office days": ("09:00|17:00|09:00", "ordered=true", [0, 8 * 3600, 86400]),
    "one day": ("23:59|00:01|00:02", "ordered=false", [0, -86280, -86220]),
    "common year": ("Feb 28 23:59|Mar  1 00:01|Mar  1 00:02", "year", MINUTES),
    "log4j": ("24/03/09 23:59|24/03/10 00:01|24/03/10 00:02", "dates=year_first", MINUTES),
    "yy-mm-dd": ("24-01-30|24-01-31|24-02-01", "dates=year_first", [0, 86400, 172800]),
    "monthly": ("23/12/01|24/01/01|24/02/01", "dates=year_first", [0, 31 * 86400, 62 * 86400]),
}
CLEAR = {
    "leap day": ("Feb 28 23:59|Feb 29 00:01|Feb 29 00:02", MINUTES),
    "day first": ("30/01/24|31/01/24|01/02/24", [0, 86400, 172800]),
    "a late entry": ("10:00:02|10:00:01|10:00:09", [0, -1, 7]),
    "EDT": ("2015-11-01 01:59 EDT|2015-11-01 01:01 EST|2015-11-01 01:02 EST", MINUTES),
    "CEST": ("2015-03-29 01:59 CET|2015-03-29 03:01 CEST|2015-03-29 03:02 CEST", MINUTES),
}


@pytest.fixture
def seconds(file):
    def read(stamps, **keys):
        rows = zip(stamps.split("|"), "abc", "bca", strict=True)
        path = file("time,source,target\n" + "".join(",".join(row) + "\n" for row in rows))
        starts = sim.Contacts(path=path, **keys)._listing.times[0]
        return (starts - starts[0]).tolist()

    return read


@pytest.mark.parametrize("name", STAMPS)
def test_stamps_that_need_a_key(seconds, name):
    stamps, key, right = STAMPS[name]
    assert advised(lambda **keys: seconds(stamps, **keys), f"graph.{key}", 2023)[0] == right


@pytest.mark.parametrize("name", CLEAR)
def test_stamps_that_need_none(seconds, name):
    assert seconds(CLEAR[name][0]) == CLEAR[name][1]


def test_a_contact_that_lasts_over_midnight(file):
    path = file("start,end,a,b\n23:00,23:10,x,y\n23:50,00:10,y,z\n")
    graph, _ = advised(lambda **keys: sim.Contacts(path=path, **keys), "graph.ordered=true")
    assert np.ptp(graph._listing.times, axis=0).tolist() == [600, 1200]
