"""A table of travel times need not fill its diagonal."""

import numpy as np
import pytest

import sim
from sim.plan.notes import notes_on
from sim.plan.plan import Plan

pytestmark = pytest.mark.thinned(7)

TIMES = ((0, 2, 9), (3, 0, 4), (8, 5, 0))
NAMED = "task,Dock,Yard,Store\nDock,_,2,9\nYard,3,_,4\nStore,8,5,_\n"
BARE = "_,2,9\n3,_,4\n8,5,_\n"
LONG = "from,to,minutes\nDock,Yard,2\nDock,Store,9\nYard,Dock,3\nYard,Store,4\nStore,Dock,8\n"
LONG += "Store,Yard,5\n"
WRITTEN = {
    **{f"mark {n}": NAMED.replace("_", mark) for n, mark in enumerate(["", "-", "—", "NA", "x"])},
    "bare, blank": BARE.replace("_", ""),
    "bare, dashed": BARE.replace("_", "-").replace(",", " "),
    "tabs": NAMED.replace("_", "").replace(",", "\t"),
    "numbered": ",1,2,3\n1,,2,9\n2,3,,4\n3,8,5,\n",
    "title": "Minutes, on foot\n\n" + NAMED.replace("_", "") + "Measured in May\n",
    "other order": ",Store,Dock,Yard\nDock,9,,2\nYard,4,3,\nStore,,8,5\n",
    "long": LONG,
    "long, as payoffs": LONG.replace("\n", ",70\n").replace("minutes,70", "score,km"),
    "long, total": LONG + "Total,,31\n",
    "long, open stays": LONG + "Dock,Dock,-\nYard,Yard,\n",
    "long, numbered": LONG.replace("Dock", "1").replace("Yard", "2").replace("Store", "3"),
    "long, to first": "to,from,time\nb,a,2\nc,a,9\na,b,3\nc,b,4\na,c,8\nb,c,5\n",
}


@pytest.mark.parametrize("name", WRITTEN)
def test_the_diagonal_may_be_open(file, name):
    assert sim.Model(travel=file(WRITTEN[name])).travel == TIMES


@pytest.mark.parametrize(
    "text", [",a,b\na,,7\nb,6,\n", "-,7\n6,-\n", "from,to,t\na,b,7\nb,a,6\n"], ids=range(3)
)
def test_two_strategies(file, text):
    model = sim.Model(game=sim.MatrixGame(A=np.eye(2)), travel=file(text))
    assert model.travel == ((0, 7), (6, 0))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NAMED.replace("_", "").replace("4", "-"), "line 3 .* no number for Store"),
        (NAMED.replace("_", "0").replace("9", ""), "line 2 "),
        (NAMED.replace("_", "").replace("2", "far"), "line 2 .* has 'far', which is not a number"),
        (LONG.replace("Yard,Dock,3\n", ""), "no row for 'Yard' against 'Dock'"),
    ],
    ids=range(4),
)
def test_no_other_cell_may(file, text, message):
    with pytest.raises(sim.ModelError, match=message):
        sim.Model(travel=file(text))


def test_payoffs_still_need_theirs(file):
    with pytest.raises(sim.ModelError):
        sim.MatrixGame(A=file(NAMED.replace("_", "-")))


def test_a_column_that_is_not_used_is_named(file):
    text = LONG.replace("\n", ",70\n").replace("70", "km", 1)
    model = sim.Model(travel=file(text)).replace(game=sim.TrashCollection(R=4))
    assert "A.csv: the column 'km' is left out" in notes_on(Plan(model))
