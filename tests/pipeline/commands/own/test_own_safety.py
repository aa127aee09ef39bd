"""Only a file that the user names is run, and nothing is lost when it fails or the data change."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis import StoreError, open_sweep
from tests.helpers import FORMAT_1

FOLDER = Path("outputs/sweep")
PIECES = '''
    @popsweep.figure
    def figure3(sweep):
        """The errors."""
        return sweep.ise.plot.hist()[2]

    @popsweep.table
    def table1(sweep):
        return sweep.ise.to_dataframe()
    '''
FILES = ["figures/figure3.png", "figures/figure3.pdf", "table1.csv", "table1.tex"]


@pytest.fixture
def stored(popsweep):
    """A stored sweep of four cells on two seeds."""
    return shutil.copytree(FORMAT_1, FOLDER)


def report():
    return (FOLDER / "report.html").read_text()


def contents():
    return [(FOLDER / name).read_bytes() for name in FILES]


def test_without_the_file_nothing_is_run_and_the_results_stay(sweep, popsweep, write):
    sweep(write("open('ran', 'w').close()\n", PIECES), "metric=ise")
    before = contents(), report(), open_sweep(FOLDER).ise.values.tolist()
    Path("ran").unlink()
    for name in "mine.py", "analysis.py":
        shutil.copy("mine.py", FOLDER / name)
    popsweep("analyze", FOLDER)
    popsweep("figures", "outputs")
    popsweep("compare", FOLDER, FOLDER)
    popsweep("verify", FOLDER, "--sample", 1)
    sweep()
    assert (contents(), report(), open_sweep(FOLDER).ise.values.tolist()) == before
    assert not Path("ran").exists()


def test_new_data_mark_the_results_as_out_of_date(sweep, popsweep, write):
    sweep(write(PIECES), "metric=ise")
    before = contents()
    said = sweep("horizon=70")
    assert "out of date: the metric ise, the figure figure3, the table table1" in said
    assert "Ranked by cost" in said
    assert contents() == before
    assert report().count("Out of date: the data have changed") >= 2
    assert "ise" not in pd.read_csv(FOLDER / "metrics.csv")
    assert "ise" not in open_sweep(FOLDER)
    assert open_sweep(FOLDER).attrs["out_of_date"] == "ise figure3 table1"
    assert "ise" in open_sweep(next(Path("outputs/.replaced").iterdir()))
    assert "it is out of date" in popsweep("figures", FOLDER, "metric=ise", expect=2)

    said = popsweep("figures", FOLDER, write(PIECES))
    assert "Ranked by ise" in said
    assert "ut of date" not in said + report()
    assert contents()[0] != before[0]


def test_a_figure_of_a_metrics_earlier_values_is_out_of_date(stored, popsweep, write):
    popsweep("figures", FOLDER, write(PIECES))
    edited = write(PIECES, "@popsweep.metric\ndef ise(run):\n    return 1\n", with_ise=False)
    assert "out of date: the figure figure3." in popsweep("analyze", FOLDER, edited)


def test_a_function_that_left_its_file_goes_and_another_files_stay(stored, popsweep, write):
    popsweep("figures", FOLDER, write(PIECES), "metric=ise")
    (FOLDER / "figures/notes.png").write_text("the user's own")
    other = "@popsweep.metric\ndef one(run):\n    return 1\n"
    popsweep("figures", FOLDER, write(other, name="other.py", with_ise=False))
    assert {"ise", "one"} <= set(open_sweep(FOLDER))
    said = popsweep("figures", FOLDER, write(other.replace("one", "two"), with_ise=False))
    assert "the figure figure3 is no longer in its file" in said
    assert "Ranked by cost" in said
    assert {"ise", "one", "two"} & set(open_sweep(FOLDER)) == {"one", "two"}
    assert [file.name for file in FOLDER.glob("figures/*")] == ["notes.png"]


WRONG = {
    "raises": ("metric", "mine", "run['y']", 4, "in cell 0 (“consensus, clock.gamma=0.8”)"),
    "exits": ("metric", "mine", "__import__('sys').exit(3)", 4, "SystemExit: 3"),
    "series": ("metric", "mine", "run.x", 2, "an array of 15 along time, strategy"),
    "none": ("metric", "mine", "None", 2, "it returned nothing"),
    "text": ("metric", "mine", "'3'", 2, "it returned a str"),
    "dataset": ("metric", "mine", "run.max()", 2, "it returned a Dataset"),
    "infinite": ("metric", "mine", "float('inf')", 2, "which has no mean"),
    "our metric": ("metric", "cost", "1", 2, "has a use of its own for that name"),
    "our column": ("metric", "rank", "1", 2, "has a use of its own for that name"),
    "a feature's": ("metric", "travelling", "1", 2, "has a use of its own for that name"),
    "swept key": ("metric", "estimator", "1", 2, "has a use of its own for that name"),
    "figure raises": ("figure", "mine", "1 / 0", 4, "ZeroDivisionError"),
    "no figure": ("figure", "mine", "run.cost", 2, "must return a Figure"),
    "our figure": ("figure", "Ranking", "1", 2, "has a use of its own for that name"),
    "bad maths": ("figure", "mine", r"run.cost[0].plot()[0].axes.set_title('$\\no$')", 2, "Unkn"),
    "no table": ("table", "mine", "[1]", 2, "must return a pandas DataFrame"),
    "our table": ("table", "summary", "1", 2, "has a use of its own for that name"),
}


@pytest.mark.parametrize("fault", WRONG)
@pytest.mark.thinned(2)
def test_a_wrong_function_is_named_and_the_rest_is_made(stored, popsweep, write, fault):
    role, name, returned, line, cause = WRONG[fault]
    analysis = write(f"@popsweep.{role}\ndef {name}(run):\n    return {returned}\n", PIECES)
    said = popsweep("figures", FOLDER, analysis, "metric=ise", expect=1)
    assert f"FAILED mine.py, line {line}: the {role} {name} failed" in said
    assert cause in said
    assert f"mine.py, line {line}: the {role} {name} failed" in report()
    assert all(contents())
    assert "mine" not in open_sweep(FOLDER)
    assert open_sweep(FOLDER).cost.equals(open_sweep(FORMAT_1).cost)
    assert pd.read_csv(FOLDER / "summary.csv").ranked_by[0] == "ise"
    popsweep("figures", FOLDER, write(PIECES))
    assert "mine.py, line" not in report()


def test_a_broken_edit_loses_no_earlier_result(stored, popsweep, write):
    popsweep("figures", FOLDER, write(PIECES), "metric=ise")
    before = contents(), open_sweep(FOLDER).ise.values.tolist()
    broken = "@popsweep.metric\ndef ise(run):\n    return 1 / run.seed\n"
    analysis = write(broken, PIECES.replace("sweep.ise", "sweep.typo"), with_ise=False)
    said = popsweep("figures", FOLDER, analysis, expect=1)
    assert "on seed 0 and in 3 more runs: ZeroDivisionError" in said
    assert "Its earlier values are kept" in said
    assert said.count("Its earlier files are kept") == 2
    assert (contents(), open_sweep(FOLDER).ise.values.tolist()) == before


def test_one_function_cannot_mislead_the_next(stored, popsweep, write, ise):
    meddling = """
        @popsweep.metric
        def first(run):
            run.x.values[:] = 0
            return 0

        @popsweep.table
        def table0(sweep):
            sweep.ise.values[:] = 0
            sweep.cost.values[:] = 0
            return sweep.cost.to_dataframe()

        @popsweep.table
        def table2(sweep):
            return sweep[["cost", "ise"]].to_dataframe()
        """
    popsweep("analyze", FOLDER, write(meddling))
    table = pd.read_csv(FOLDER / "table2.csv")
    assert table.ise[0] == pytest.approx(ise(open_sweep(FORMAT_1).cells.run(0, 0)).item())
    np.testing.assert_allclose(table.cost, open_sweep(FORMAT_1).cost.values.ravel())


BAD_FILES = {
    "absent": (None, "there is no such file"),
    "syntax": (b"import popsweep\ndef f(:\n", "mine.py, line 2"),
    "import": (b"\nimport nothing_at_all\n", "mine.py, line 2: ModuleNotFoundError"),
    "unmarked": (b"def ise(run):\n    return 1\n", "no function in it is marked"),
    "goal": (b"import popsweep\n@popsweep.metric(goal='up')\ndef f(r): 1", "line 2: goal='up'"),
    "bare goal": (b"import popsweep\n@popsweep.metric('max')\ndef f(r): 1", "Give a goal by name"),
    "utf-16": ("import popsweep\n".encode("utf-16"), "Save it as UTF-8"),
}


@pytest.mark.parametrize("fault", BAD_FILES)
def test_a_file_that_does_not_run_is_refused_before_anything_is_made(sweep, fault):
    content, cause = BAD_FILES[fault]
    if content:
        Path("mine.py").write_bytes(content)
    assert cause in sweep("analysis=mine.py", expect=2)
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    "change",
    [
        lambda own: "{",
        lambda own: json.dumps(own).replace('"table1"', '"../table1"'),
        lambda own: json.dumps(own).replace('"values": [[', '"values": [[1], ['),
        lambda own: json.dumps(own).replace('"name": "ise"', '"name": "cost"'),
    ],
    ids=["cut short", "leads outside", "wrong shape", "our name"],
)
def test_damaged_results_are_reported_and_the_store_still_opens(stored, popsweep, write, change):
    popsweep("analyze", FOLDER, write(PIECES))
    path = FOLDER / "analysis.json"
    path.write_text(change(json.loads(path.read_text())))
    assert open_sweep(FOLDER).identical(open_sweep(FORMAT_1))
    assert "analysis.json was damaged" in popsweep("figures", FOLDER)
    assert "damaged" not in popsweep("figures", FOLDER, write())


def test_results_of_a_later_release_are_refused_and_left_alone(stored, popsweep, write):
    (FOLDER / "analysis.json").write_text('{"version": 2}')
    assert "Upgrade popsweep" in popsweep("figures", FOLDER, write(), expect=2)
    with pytest.raises(StoreError, match="later popsweep"):
        open_sweep(FOLDER)
