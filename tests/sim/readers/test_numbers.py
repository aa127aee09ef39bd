import pytest

import sim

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
    "second column": ",0,-1.5\n,2,0.25\n",
}
NAMED = {
    "both": ",hawk,dove\nhawk,0,-1.5\ndove,2,0.25\n",
    "corner": "me;hawk;dove\nhawk;0;-1.5\ndove;2;0.25\n",
    "columns": "hawk dove\n0 -1.5\n2 0.25\n",
    "rows": "hawk,0,-1.5\ndove,2,0.25\n",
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
    "broken name": ('"a\nb",1,2\nc,3,4\n', "line 1 .*not closed"),
    "empty": ("", "no numbers"),
    "not square": ("1,2,3\n4,5,6\n", "square"),
}


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "A.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "A.csv"

    return write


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
