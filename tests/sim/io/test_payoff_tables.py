import json

import numpy as np
import pytest

import sim
from analysis import open_sweep

pytestmark = pytest.mark.thinned(7)

A = ((0, -1.5), (2, 0.25))
SAVED = {
    "csv": "0,-1.5\n2,0.25\n",
    "padded": "0, -1.5\r\n2, .25\r\n\r\n",
    "savetxt": "# payoffs\n0.0e+00 -1.5e+00\n2.0e+00 2.5e-01\n",
    "excel abroad": "sep=;\n0;-1,5\n2;0,25\n;\n",
    "decimal commas": "0 -1,5\n2 0,25\n",
    "quoted commas": '0,"-1,5"\n2,"0,25"\n',
    "utf-16": "0\t\u22121.5\n2\t1/4".encode("utf-16"),
    "title": "Table 1\n\n,0,1\n0,0,-1.5\n1,2,0.25\n",
    "pandas": ",0,1\n0,0,-1.5\n1,2,0.25\n",
    "pandas without index": "0,1\n0,-1.5\n2,0.25\n",
    "r csv": '"","V1","V2"\n"1",0,-1.5\n"2",2,0.25\n',
    "r table": '"V1" "V2"\n"1" 0 -1.5\n"2" 2 0.25\n',
    "r print": "     [,1] [,2]\n[1,]    0 -1.5\n[2,]    2 0.25\n",
    "python": "A = [[0, -1.5], [2, 0.25]]",
    "numpy": "[[ 0.   -1.5 ]\n [ 2.    0.25]]",
    "matlab": "[0 -1.5; 2 0.25]",
    "lists on lines": "[0, -1.5]\n[2, 0.25]\n",
    "matlab on lines": "% payoffs\nA = [0, -1.5  % hawk\n     2, .25];\n",
    "scaled code": "import numpy as np\nA = np.array([[0, -6], [8, 1]], dtype=float) / 4\n",
    "octave": "# name: A\n# rows: 2\n 0 -1.5\n 2 0.25\n",
    "accounts": '$0,"($1.50)"\n$2.00,$0.25\n',
    "index alone": "0,0,-1.5\n1,2,0.25\n",
    "second column": ",0,-1.5\n,2,0.25\n",
}
NAMED = {
    "both": ",hawk,dove\nhawk,0,-1.5\ndove,2,0.25\n",
    "corner": "me;hawk;dove\nhawk;0;-1.5\ndove;2;0.25\n",
    "columns": "hawk dove\n0 -1.5\n2 0.25\n",
    "rows": "hawk,0,-1.5\ndove,2,0.25\n",
    "markdown": "| | hawk | dove |\n|---|---|---|\n| hawk | 0 | -1.5 |\n| dove | 2 | 0.25 |\n",
    "pivot": "you   hawk  dove\nme\nhawk   0.0 -1.50\ndove   2.0  0.25\n",
    "dict": "{('hawk', 'hawk'): 0, ('hawk', 'dove'): -1.5,\n"
    " ('dove', 'hawk'): 2, ('dove', 'dove'): 0.25}",
    "half a contest": "a,b,score a,score b\nhawk,hawk,0,0\nhawk,dove,-1.5,2\ndove,dove,.25,.25\n",
    "column first": "opponent,player,turns,score\n"
    "hawk,hawk,9,0\ndove,hawk,9,-1.5\nhawk,dove,9,2\ndove,dove,9,0.25\n",
    "remarks": '"","hawk","dove","Notes"\n"hawk","0","-1.5","a, b"\n"dove","2","0.25",""\n',
    "other order": ",dove,hawk\nhawk,-1.5,0\ndove,0.25,2\n",
}
UNCLEAR = {
    "ragged": ("1,2\n3,4,5\n", "line 2"),
    "hole": ("1,2,3\n4,,5\n6,7,8\n", "line 2 .*not a number"),
    "error cell": ("1,2\n#DIV/0!,3\n", "#DIV/0!"),
    "bad first row": ("1,2,x\n3,4,5\n6,7,8\n", "line 1"),
    "thousands": ("1,000;2\n3;4\n", "decimals or thousands"),
    "words": ("a,b\nc,d\n", "no numbers"),
    "remarks": ("1,2,ok\n3,4,ok\n", "last column is text"),
    "broken name": ('"a\nb,1,2\nc,3,4\n', "line 1 .*not closed"),
    "empty": ("", "no numbers"),
    "pairs or decimals": ("3,2 0,0\n0,0 2,3\n", "game=bimatrix.*game.pairs=false"),
    "a pair among numbers": ('"(1, 1)",2\n3,4\n', "line 1 .*the pair"),
    "bad last row": (",a,b,c\na,1,2,3\nb,4,5,6\nc,x,y,z\n", "line 4"),
    "hole in the first row": (",a,b\na,,2\nb,3,4\n", "line 2 .*not a number"),
    "a meeting unplayed": ("p,q,score\na,a,NA\na,b,2\nb,a,3\nb,b,4\n", "line 2 .*a payoff"),
    "two tables": (",a,b\na,1,2\nb,3,4\n\n,a,b\na,5,6\nb,7,8\n", "line 5"),
    "names half alike": (",b,c\na,1,2\nb,3,4\n", "Spell them alike"),
    "shortened": ("[[1 2 ... 3]\n [4 5 ... 6]]", "missing"),
    "more code": ("A = [[1, 2], [3, 4]]\nA = A.T\n", "line 2 .*cannot be followed"),
    "a power": ("A = [1 2; 3 4]^2", "line 1 .*goes on"),
    "a function": ("np.exp([[1, 2], [3, 4]])", "np.exp"),
    "r code": ("matrix(c(3, 5, 0, 1), nrow = 2)", "cannot be followed"),
    "a meeting missing": ("a,a,1\na,b,2\nb,a,3\n", "no row for 'b' against 'b'"),
    "a meeting twice": ("a,a,1\na,b,2\nb,a,3\nb,b,4\na,b,5\n", "line 5 .*line 2"),
    "which payoff": ("p,q,x,y\na,a,1,1\na,b,2,1\nb,a,3,1\nb,b,4,1\n", "game.columns"),
    "three players": ('NFG 1 R "" { "a" "b" "c" } { 1 1 1 }\n1 2 3', "3 players"),
    "short nfg": ('NFG 1 R "" { "a" "b" } { 2 2 }\n1 2 3', "4 pairs"),
    "not square": ("1,2,3\n4,5,6\n", "square"),
}


@pytest.mark.parametrize("name", SAVED | NAMED)
def test_a_matrix_reads_the_same_however_it_was_saved(file, name):
    game = sim.MatrixGame(A=file((SAVED | NAMED)[name]))
    assert game.A == A
    assert game.strategy_names == (("hawk", "dove") if name in NAMED else None)


@pytest.mark.parametrize("name", UNCLEAR)
def test_what_is_unclear_is_refused(file, name):
    with pytest.raises(sim.ModelError, match=UNCLEAR[name][1]):
        sim.MatrixGame(A=file(UNCLEAR[name][0]))


def test_a_bimatrix_need_not_be_square(file):
    path = file(",l,m,r\nup,1,2,3\ndown,4,5,6\n")
    assert sim.BimatrixGame(A=path, B=path).strategy_names == ("up", "down", "l", "m", "r")
    with pytest.raises(sim.ModelError, match="may be a header"):
        sim.BimatrixGame(A=file("0,1\n5,6\n7,8\n"), B=[[1, 2], [3, 4]])


DILEMMA = [[3, 0], [5, 1]]
INPUTS = {
    "pairs_stag.csv": ([[4, 0], [3, 2]], ("Stag", "Hare"), "is a pair"),
    "pairs_slash.csv": ([[4, 1], [3, 2]], ("Stag", "Hare"), "is a pair"),
    "small.nfg": ([[4, 0], [3, 2]], None, "Small game"),
    "matlab_factor.txt": ([[1500, 0], [2500, 500]], None, "1.0e+03"),
    "matlab_display.txt": (DILEMMA, None, "remark: 1"),
    "matlab_transposed.txt": ([[4, 1], [6, 2]], None, "transposed"),
    "numpy_transposed.txt": ([[4, 1], [6, 2]], None, "transposed"),
    "columns_other_case.csv": ([[-1, 2], [0, 1]], ("Hawk", "Dove"), "by name"),
    "totals.csv": (DILEMMA, ("C", "D"), "line 4 and the last column"),
    "numeric_names.csv": ([[1, 2, 3], [4, 5, 6], [7, 8, 9]], ("10", "20", "30"), "3 × 3"),
    "pandas_print.txt": (DILEMMA, None, "2 × 2"),
    "player_labels.csv": (DILEMMA, ("C", "D"), "Player 1"),
    "payoff_remarks.csv": (
        [[-1.5, 1200, 0.25], [0, 2.5, 1.75], [-0.75, 3.5, 2]],
        ("Hawk", "Dove", "Bourgeois"),
        "'Remarks' is left out",
    ),
    "note_below.csv": (DILEMMA, ("C", "D"), "remark: 5"),
}


@pytest.mark.parametrize("name", INPUTS)
def test_files_from_the_field(inputs, name):
    matrix, names, note = INPUTS[name]
    game = sim.MatrixGame(A=inputs / name)
    assert (game.matrix.tolist(), game.strategy_names) == (matrix, names)
    assert note in " ".join(game.reading)


@pytest.mark.long
def test_one_file_gives_both_matrices(inputs, sweep, tmp_path):
    game = sim.BimatrixGame(A=inputs / "pairs_sexes.csv")
    assert (game.A, game.B) == (((3, 0), (0, 2)), ((2, 0), (0, 3)))
    assert sim.BimatrixGame(A=inputs / "player_labels.csv", B=DILEMMA).population_names == (
        "Player 1",
        "Player 2",
    )
    text = sweep("game=bimatrix", f"game.A={inputs / 'pairs_stag.csv'}")
    assert "pairs_stag.csv: read as a table: 2 × 2 pairs of payoffs (Stag, Hare)" in text
    assert (
        "game.B is the second of each pair" in (tmp_path / "outputs/sweep/report.html").read_text()
    )
    stored = json.loads(open_sweep("outputs/sweep").config.item())
    assert stored["game"]["B"] == [[4, 3], [0, 2]]


def test_keys_settle_what_is_unclear(inputs, file):
    with pytest.raises(sim.ModelError, match=r"line 2 .*decimal=point for 1\.5.*comma for 1500"):
        sim.MatrixGame(A=inputs / "thousands_points.csv")
    assert sim.MatrixGame(A=inputs / "thousands_points.csv", decimal="comma").A[0] == (1500, 0)
    assert sim.MatrixGame(A=inputs / "pairs_sexes.csv", pairs=False).A[0] == (3.2, 0)
    long = file(UNCLEAR["which payoff"][0])
    assert sim.MatrixGame(A=long, columns=["q", "p", "x"]).A == ((1, 3), (2, 4))
    numbered = file("0,1\n5,6\n7,8\n")
    for header, rows in (True, 2), (False, 3):
        assert len(sim.BimatrixGame(A=numbered, B=np.ones((rows, 2)), header=header).A) == rows


def test_a_strategy_may_be_called_mean(file):
    game = sim.MatrixGame(A=file(",Nice,Wary,Mean\nNice,3,3,0\nWary,3,3,1\nMean,5,2,1\n"))
    assert game.strategy_names == ("Nice", "Wary", "Mean")


@pytest.mark.parametrize(
    "text",
    ["0,5;1,5\n2,5;0,25", '"0,5","1,5"\n"2,5","0,25"', "1/2 3/2\n5/2 1/4"],
    ids=["semicolons", "quoted", "fractions"],
)
def test_a_table_of_nothing_but_decimals_or_fractions(file, text):
    assert sim.MatrixGame(A=file(text)).A == ((0.5, 1.5), (2.5, 0.25))


def test_two_tables_side_by_side(inputs):
    with pytest.raises(sim.ModelError, match="holds two tables"):
        sim.BimatrixGame(A=inputs / "payoff_side_by_side.xlsx")


@pytest.mark.long
def test_one_entry_of_a_file_can_be_swept(inputs, sweep):
    said = sweep("game=matrix", "game.A.0.0=3,4", f"game.A={inputs / 'dilemma.txt'}")
    stored = open_sweep("outputs/sweep")
    games = [json.loads(text)["game"]["A"] for text in stored.config.values]
    assert games == [DILEMMA, [[4, 0], [5, 1]]] and "dilemma.txt: read as code" in said
