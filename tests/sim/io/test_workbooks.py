"""A workbook loses no cell, and reads as its CSV does."""

import csv
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sim
from sim.io.cells import name_of, place_of
from sim.io.document import opened
from sim.io.settings_table import read_records

pytestmark = pytest.mark.thinned(7)


def cases(path, sheet=None):
    with opened(path, 50, "cases_", sheet) as document:
        return read_records(document, lambda word: word == "case" or "." in word, {"case"})


def as_game(path):
    game = sim.MatrixGame(A=path)
    return game.A, game.strategy_names, game.reading


def as_graph(path, **keys):
    graph = sim.GraphFile(path=path, **keys)
    return graph.identity(0), graph.notes()


READERS = {
    "cases": cases,
    "payoff": as_game,
    "matrix": as_graph,
    "edges": lambda path: as_graph(path, weights=True),
}
BROKEN = {
    "cases_formula.xlsx": "B3 holds #NOVALUE!.*formula with no stored value",
    "cases_excelize.xlsx": "B3 holds #NOVALUE!",
    "cases_xlwt.xls": "B3 holds #NOVALUE!",
    "matrix_excelize.xlsx": "B3 holds #NOVALUE!",
    "edges_odfpy.ods": "C3 holds #NOVALUE!",
    "cases_error.xlsx": "B3 holds #DIV/0!",
    "cases_error.ods": "B3 holds #DIV/0!",
    "matrix_error.xlsx": "D3 holds #REF!",
    "matrix_formula.xlsx": "B3 holds #NOVALUE!",
    "edges_error.xlsx": "C3 holds #DIV/0!",
    "payoff_error.xlsx": "B2 holds #DIV/0!",
    "payoff_formula.xlsx": "B5 holds #NOVALUE!",
    "payoff_lastcol_formula.xlsx": "B4 holds #NOVALUE!",
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_cell_with_no_value_is_named(inputs, name):
    with pytest.raises(sim.ModelError, match=f"cell {BROKEN[name]}"):
        READERS[name.partition("_")[0]](inputs / name)


def test_an_error_in_a_column_that_is_not_read_is_noted(inputs):
    notes = " ".join(as_graph(inputs / "edges_error.xlsx")[1])
    assert "3 directed links" in notes and "C3 holds #DIV/0!, which is not used" in notes


def test_merged_cells_and_hidden_rows(inputs):
    rows, notes = cases(inputs / "cases_merged.xlsx")
    assert [row["graph"] for row in rows.values()] == ["ring", "ring", "star", "star"]
    assert notes == ["merged cells are filled in, in rows: 3, 5"]
    rows, notes = cases(inputs / "cases_hidden.xlsx")
    assert len(rows) == 3 and notes == ["hidden rows are read too: 3"]


def test_the_old_format_too(inputs):
    rows, notes = cases(inputs / "cases_old.xls", "cases")
    assert [row["graph"] for row in rows.values()] == ["ring", "ring"]
    assert "hidden rows are read too: 3" in notes
    with pytest.raises(sim.ModelError, match="B2 holds #DIV/0!"):
        cases(inputs / "cases_old.xls", "broken")


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_a_formula_that_was_calculated_to_nothing_is_a_blank(inputs, ending):
    with opened(inputs / f"calculated.{ending}", 50, "", "edges") as document:
        assert document.text == "source,target,weight,note\na,b,2,\nb,c,7,\nc,a,3,\n"


def test_the_old_format_gives_dates_and_numbers_as_the_new_does(inputs):
    row = "2024-03-09,2024-03-09T08:30:05,08:30:00,30:00:00.000,True,1.1250\n"
    for ending in "xls", "xlsx":
        with opened(inputs / f"calculated.{ending}", 50, "", "times") as document:
            assert document.text == row + ",,,,,12345678901\n"


def test_a_chart_is_no_table_and_shifts_no_other_sheet(inputs, file):
    as_table, as_chart = b"\0\0\x05\0cases", b"\0\x02\x05\0cases"
    path = file((inputs / "cases_old.xls").read_bytes().replace(as_table, as_chart), "a.xls")
    with pytest.raises(sim.ModelError, match=r"no sheet with a table in it\. It has 'broken'"):
        cases(path, "cases")
    for sheet in None, "broken", 2:
        with pytest.raises(sim.ModelError, match="B2 holds #DIV/0!"):
            cases(path, sheet)


def test_cells_need_no_addresses(inputs):
    notes = " ".join(as_graph(inputs / "cells_without_addresses.xlsx")[1])
    assert "2 agents" in notes and "C2 holds #N/A, which is not used" in notes


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
def test_pandas_merges_a_repeated_index(tmp_path, ending):
    meetings = pd.MultiIndex.from_product([["C", "D"]] * 2, names=["me", "you"])
    pd.DataFrame({"payoff": [3, 0, 5, 1]}, meetings).to_excel(path := tmp_path / f"a.{ending}")
    assert sim.MatrixGame(A=path).A == ((3, 0), (5, 1))


def workbook(rows, merges=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_number_fills_its_columns_and_a_title_does_not(file):
    rows = [["My game"], [None, "a", "b"], ["a", 7, None], ["b", 1, 2]]
    path = file(workbook(rows, ["A1:C1", "B3:C3"]), "a.xlsx")
    assert sim.MatrixGame(A=path).A == ((7, 7), (1, 2))


def test_a_stored_value_counts_unless_it_stands_in_for_one(file):
    def storing(value):
        source = zipfile.ZipFile(io.BytesIO(workbook([[1, "=A1+1"], [3, 4]])))
        with zipfile.ZipFile(changed := io.BytesIO(), "w") as copy:
            for name in source.namelist():
                copy.writestr(name, re.sub(rb"<v ?/>|<v></v>", value, source.read(name)))
        return file(changed.getvalue(), "a.xlsx")

    assert sim.MatrixGame(A=storing(b"<v>2</v>")).A[0] == (1, 2)
    with pytest.raises(sim.ModelError, match="B1 holds #NOVALUE!"):
        sim.MatrixGame(A=storing(b"<v>0</v>"))


def test_a_game_does_not_shrink_around_its_errors(file):
    bad = "#REF!"
    rows = [[None, "a", "b", "c"], ["a", 1, 2, bad], ["b", 3, 4, bad], ["c", bad, bad, bad]]
    with pytest.raises(sim.ModelError, match="D2 holds #REF!"):
        sim.MatrixGame(A=file(workbook(rows), "a.xlsx"))


def test_names_of_cells():
    names = {"A1": (0, 0), "Z9": (8, 25), "AA10": (9, 26), "XFD2": (1, 16383)}
    assert all(place_of(n) == place and name_of(*place) == n for n, place in names.items())


TABLES = {
    "cases": [["case", "clock.rate", "graph.degree"], ["a", 0.5, 4], ["b", 2, 6], ["c", 1, 8]],
    "payoff": [[None, "a", "b", "c"], ["a", 1, -2.5, 0], ["b", 3, 4, 9], ["c", 0.25, 7, 8]],
    "matrix": [[None, *"abcd"], *([n, *(int(n != m) for m in "abcd")] for n in "abcd")],
    "edges": [["from", "to", "weight"], ["Ann Lee", "Bo", 2], ["Bo", "Cy", 0.5], ["Cy", "Bo", 1]],
}
ODD = [None, "#DIV/0!", "#N/A", "#REF!", "two words", "a, b", "two\nlines", 'a "b"', -3, 0.75, "NA"]


def outcome(read, path):
    try:
        return repr(read(path)).replace(path.name, "")
    except sim.ModelError as error:
        return "Refused: " + str(error).replace(path.name, "")


@pytest.mark.parametrize("kind", TABLES)
def test_a_sheet_and_its_csv_give_the_same_result_or_refusal(file, kind):
    rng, refusals = np.random.default_rng(0), set()
    for trial in range(40):
        rows = [list(row) for row in TABLES[kind]]
        for _ in range(rng.integers(3)):
            rows[rng.integers(len(rows))][rng.integers(len(rows[0]))] = ODD[rng.integers(len(ODD))]
        margin = [None] * rng.integers(2)
        rows = [margin + row for row in [[None] * len(rows[0])] * rng.integers(2) + rows]
        csv.writer(text := io.StringIO()).writerows(rows)
        files = file(workbook(rows), f"{trial}.xlsx"), file(text.getvalue(), f"{trial}.csv")
        ours, theirs = (outcome(READERS[kind], path) for path in files)
        if "\n" in str(rows).replace("\\n", "\n"):  # The CSV has one more line, and quotes.
            ours, theirs = (re.sub(r'[\d"]', "", one) for one in (ours, theirs))
        assert ours == theirs, rows
        refusals.add(ours.startswith("Refused"))
    assert refusals == {True, False}
