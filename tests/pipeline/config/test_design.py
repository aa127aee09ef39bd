"""Samples, pairs and tables of cases, from the command line to cells."""

import random

import numpy as np
import pandas as pd
import pytest

from analysis import open_sweep
from analysis.store.dataset import seeds_planned
from pipeline.config import grammar
from pipeline.config.builder import GROUPS
from pipeline.config.composer import Composer
from pipeline.config.request import Request
from pipeline.errors import UserError

RANGES = "clock.gamma=interval(0.8,0.99)", "clock.tau=tag(log,interval(0.1,10))"


def values(*given):
    grid = Request(given).grid()
    return pd.DataFrame([{key: cell.value(key) for key in grid.keys} for cell in grid.cells])


@pytest.mark.parametrize("sampler", ["sobol", "latin"])
def test_each_stratum_of_each_range_gets_one_sample(sampler):
    drawn = values(*RANGES, "samples=16", f"sampler={sampler}")
    for fractions in (drawn["clock.gamma"] - 0.8) / 0.19, np.log10(drawn["clock.tau"]) / 2 + 0.5:
        assert sorted((16 * fractions).astype(int)) == list(range(16))


@pytest.mark.long
@pytest.mark.parametrize("sampler", ["sobol", "random"])
def test_more_samples_begin_with_the_same_ones_in_any_order_of_keys(sampler):
    few = values(*RANGES, "samples=5", f"sampler={sampler}")
    assert few.equals(values(*RANGES[::-1], "samples=11", f"sampler={sampler}").head(5))
    assert few.equals(
        values(*RANGES, "samples=5", f"sampler={sampler}", "sensitivity=true")[::4].reset_index(
            drop=True
        )
    )
    assert not few.equals(values(*RANGES, "samples=5", f"sampler={sampler}", "sampler_seed=1"))


def test_whole_keys_get_whole_samples_and_other_axes_are_crossed():
    drawn = values(
        "agents=interval(100,103)",
        "graph=ring,barabasi_albert",
        "graph.m=interval(2,3)",
        "samples=4",
    )
    assert sorted(drawn.agents[drawn.graph == "ring"]) == [100, 101, 102, 103]
    assert sorted(drawn["graph.m"].dropna()) == [2, 2, 3, 3]


def test_zip_pairs_and_is_crossed():
    given = "clock.gamma=0.8,0.9", "estimator=perfect,gossip", "clock.tau=range(1,3)"
    drawn = values(*given, "zip=[clock.tau,clock.gamma]")
    assert drawn[["clock.gamma", "clock.tau"]].values.tolist() == [[0.8, 1]] * 2 + [[0.9, 2]] * 2
    twice = values(*given, "agents=50,60", "zip=[[clock.tau,clock.gamma],[agents,estimator]]")
    assert len(twice) == 4


@pytest.mark.thinned(4)
@pytest.mark.parametrize(
    ("given", "message"),
    [
        (RANGES[:1], r"clock.gamma=interval.*samples"),
        (["samples=4"], "needs a range"),
        ([*RANGES, "sensitivity=true"], "needs samples"),
        (["clock.tau=tag(log,interval(0,1))", "samples=2"], "start above 0"),
        (["clock.tau=interval(2,1)", "samples=2"], "must rise"),
        ([*RANGES, "samples=1000000000"], "limits.cells"),
        (
            ["clock.tau=1,2", "agents=5,6,7", "zip=[clock.tau,agents]"],
            "clock.tau has 2, agents has 3",
        ),
        (["clock.tau=1,2", "zip=[clock.tau,agent]"], "agent must list its values"),
        (["precision=0.1", "max_seeds=4"], "below seeds=8"),
        (["experiment=paper", "trajectories=false"], "need trajectories"),
        (["cases=absent.csv"], "cases=absent.csv cannot be read"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(UserError, match=message):
        Request(given).grid()


TABLES = {
    "plain.csv": "clock.gamma,agents,graph\n0.9,1500,ring\n0.125,200,\n",
    "german.csv": "\ufeffsep=;\r\nclock.gamma;agents;graph\r\n0,9;1.500;ring\r\n0,125;200;NA\r\n",
    "pandas.csv": ",clock.gamma,agents,graph\n0,0.9,1500.0,ring\n1,0.125,200.0,\n",
    "printed.txt": "# a comment\n  clock.gamma agents graph\n1 0.900 1500 ring\n2 0.125 200 NA\n",
    "titled.tsv": (
        'My cases\n\nclock.gamma\tagents\tgraph\n90%\t"1,500"\tring\n12.5%\t200\nTotal\t1700\n'
    ),
    "table.md": (
        "| clock.gamma | agents | graph |\n|---|---|---|\n| 9/10 | 1500 | ring |\n| 0.125 "
        "| 200 | |\n"
    ),
    "book.xlsx": None,
}


@pytest.mark.thinned(7)
@pytest.mark.parametrize("name", TABLES)
def test_a_table_of_cases_however_it_was_saved(tmp_path, name):
    if TABLES[name]:
        (tmp_path / name).write_bytes(TABLES[name].encode())
    else:
        columns = {"clock.gamma": [0.9, 0.125], "agents": [1500, 200], "graph": ["ring", None]}
        pd.DataFrame(columns).to_excel(tmp_path / name, index=False)
    drawn = values(f"cases={tmp_path / name}", "estimator=perfect,gossip")
    found = drawn[["clock.gamma", "agents", "graph"]].values.tolist()
    assert found == [[0.9, 1500, "ring"]] * 2 + [[0.125, 200, "erdos_renyi"]] * 2


def test_labels_lists_and_text_in_a_table(tmp_path):
    (tmp_path / "t.csv").write_text('Case,game.w\n"=1, ${x}","[1, 1, 1]"\n007,\n')
    drawn = values(f"cases={tmp_path / 't.csv'}")
    assert drawn.values.tolist() == [["=1, ${x}", [1, 1, 1]], ["007", [0.5, 1, 2]]]


@pytest.mark.thinned(4)
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("clock.tau,agnets\n1,2\n", "'agnets' is no key.*agents"),
        ("clock.tua\n1\n", "clock.tua=1: no such key"),
        ("clock.tau,seeds\n1,2\n", "the same seeds"),
        ("clock.tau,game.w\n1,[1,1,1]\n", "line 2.*4 cells under 2"),
        ("clock.tau;agents\n1,500;20\n", "line 2.*decimal or thousands"),
        ("clock.tau;clock.gamma\n1,5;0.9\n", "decimal point, and others"),
        ("agents,agents\n1,2\n", "agents twice"),
        ("agents,Agents\n10,20\n", "line 2 sets agents in two columns"),
        ("case,agents\na,10\na,20\n", "line 3 is the second"),
        ("agents,,horizon\n10,3,10\n", "no heading over column 2"),
        ("agents\n", "no rows"),
        ("1,2\n3,4\n", "no line names a key"),
    ],
    ids=lambda text: text.replace("\n", " ")[:30],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(UserError, match=message):
        Request([f"cases={tmp_path / 't.csv'}"]).grid()


def test_the_short_way_to_read_an_override_agrees_with_hydra():
    rng, pieces, read = random.Random(0), [*"-0019.eE_+a", "nan", "True", "inf", "null", "x"], 0
    for _ in range(1500):
        text = "a.b=" + "".join(rng.choices(pieces, k=rng.randint(1, 4)))
        if ours := grammar.read_simple(text):
            theirs, read = grammar.parser().parse_override(text), read + 1
            assert (ours, type(ours.value())) == (theirs, type(theirs.value())), text
    assert read > 200


def test_options_are_spliced_only_where_hydra_would_give_the_same(tmp_path):
    (tmp_path / "graph").mkdir()
    (tmp_path / "graph/wide.yaml").write_text("# @package _global_\nclock: {gamma: 0.5}\n")
    for graph, folders in ("ring", []), ("wide", [tmp_path]):
        composer = Composer("grid", folders)
        given = {"clock": "steps", "game": "hawk_dove", "graph": graph, "rule": "logit"}
        texts = {key: f"{key}={option}" for key, option in given.items()}
        composer.compose([texts["graph"], texts["game"], texts["rule"]])
        composer.compose([texts["clock"]])
        assert bool(composer._splice(texts)) == (graph == "ring")
        whole = composer._load(["experiment=grid", *texts.values()])
        assert composer._compose([*texts.values()])[1:] == whole[1:]


def test_no_shipped_option_writes_outside_its_group(repository):
    for file in (file for group in GROUPS for file in repository.glob(f"conf/{group}/*.yaml")):
        assert "@" not in file.read_text()
        assert "defaults:" not in file.read_text()


@pytest.mark.parametrize("name", ["cases_upper.csv", "cases_notes.csv"])
def test_keys_in_capitals_and_a_column_of_remarks(repository, name, capsys):
    cells = Request([f"cases={repository}/tests/data/inputs/{name}"]).grid().cells
    assert [cell.plan.leaders.fraction for cell in cells] == [0.1, 0.2]
    assert ("'notes' is left out" in capsys.readouterr().err) == ("notes" in name)


MISTAKEN = {
    "cases_seed.csv": r"'seeds=\[11,42\]'",
    "cases_transposed.csv": "must run along the first row",
    "salib_bounds.txt": r"'clock.gamma=interval\(0.8,0.99\)'",
}


@pytest.mark.parametrize("name", MISTAKEN)
def test_a_table_of_another_shape_is_told_how_to_be_written(repository, name):
    with pytest.raises(UserError, match=MISTAKEN[name]):
        Request([f"cases={repository}/tests/data/inputs/{name}"])


@pytest.mark.thinned(6)
@pytest.mark.parametrize("command", ["sweep", "tune"])
@pytest.mark.parametrize("tag", ["loguniform,interval(1,9)", "LOG,interval(1,9)", "log,range(1,9)"])
def test_an_unknown_tag_is_refused(popsweep, command, tag):
    samples = ["samples=4"] * (command == "sweep" and "interval" in tag)
    assert "tag(log,interval(a,b))" in popsweep(
        command, f"clock.tau=tag({tag})", *samples, expect=2
    )


@pytest.mark.long
def test_seeds_may_be_listed(sweep):
    sweep("seeds=[42,11]", "name=listed", "precision=0.001", "max_seeds=3")
    sweep("seeds=1", "first_seed=42", "output=alone")
    listed = open_sweep("outputs/listed")
    assert listed.seed.values.tolist() == [11, 42, 43] and seeds_planned(listed).tolist() == [3]
    assert listed.cost.sel(seed=42).item() == open_sweep("alone/sweep").cost.item()
    assert "'seeds=[11,42,43]'" in listed.command.item()
    for wrong in "seeds=[1,1]", "seeds=[]", "seeds=[0.5]":
        assert "different whole numbers" in sweep(wrong, expect=2)
    assert "leave first_seed=3 out" in sweep("seeds=[1,2]", "first_seed=3", expect=2)
    assert "'seeds=[11,42]'" in sweep("seeds=1,2", expect=2)


def labels_of(tmp_path, experiment, *given):
    (tmp_path / "mine.yaml").write_text(experiment)
    grid = Request([f"experiment={tmp_path / 'mine.yaml'}", "agents=40", *given]).grid()
    return [grid.label(cell) for cell in grid.cells]


def test_a_value_that_is_added_on_the_command_line_leaves_the_axes_in_order(tmp_path):
    experiment = "hydra: {sweeper: {params: {estimator: 'consensus,gossip', graph: 'ring,star'}}}"
    before = labels_of(tmp_path, experiment)
    after = labels_of(tmp_path, experiment, "graph=ring,star,complete")
    assert before[:2] == ["consensus, ring", "consensus, star"]
    assert [label for label in after if "complete" not in label] == before


TWO_GRIDS = """
cases:
  one: ["clock.gamma=0.9,0.95", estimator=gossip]
  two: ["clock.tau=1,2,3"]
"""
ONE = ["one, clock.gamma=0.9", "one, clock.gamma=0.95"]
TWO = ["two, clock.tau=1", "two, clock.tau=2", "two, clock.tau=3"]


def test_a_case_holds_axes_of_its_own(tmp_path):
    assert labels_of(tmp_path, TWO_GRIDS) == ONE + TWO
    crossed = labels_of(tmp_path, TWO_GRIDS, "graph=ring,star")
    assert crossed[:2] == ["one, ring, clock.gamma=0.9", "one, ring, clock.gamma=0.95"]
    assert len(set(crossed)) == 10


def test_a_cases_axis_beats_the_file_and_yields_to_the_command_line(tmp_path):
    in_file = TWO_GRIDS + "hydra: {sweeper: {params: {clock.gamma: '0.5,0.6,0.7'}}}"
    assert labels_of(tmp_path, in_file)[:3] == [*ONE, "two, clock.gamma=0.5, clock.tau=1"]
    assert labels_of(tmp_path, TWO_GRIDS, "clock.gamma=0.5") == ["one", *TWO]


def test_a_case_pairs_its_own_axes(tmp_path):
    experiment = TWO_GRIDS.replace("estimator=gossip", '"clock.rate=1,0.5"')
    found = labels_of(tmp_path, experiment, "zip=[clock.gamma,clock.rate]")
    assert found == [f"{ONE[0]}, clock.rate=1", f"{ONE[1]}, clock.rate=0.5", *TWO]


@pytest.mark.parametrize(
    ("case", "given", "message"),
    [
        ("[clock.gamma=0.9,0.95]", [], "put an axis in quotes"),
        ("['clock.gamma=interval(0.8,0.9)']", [], "give the range beside them"),
        ("['clock.gama=0.8,0.9']", [], "clock.gamma"),
        ("['agents=range(2,999)']", ["limits.cells=50"], "limits.cells"),
        ("['horizon=8,9']", ["name=h${horizon}"], "cannot depend on the cases"),
    ],
    ids=["unquoted", "a range", "misspelt", "too many", "in the name"],
)
def test_mistakes_in_a_cases_axes(tmp_path, case, given, message):
    (tmp_path / "mine.yaml").write_text(f"cases: {{one: {case}}}")
    with pytest.raises(UserError, match=message):
        Request([f"experiment={tmp_path / 'mine.yaml'}", *given]).grid()


@pytest.mark.long
def test_two_grids_are_stored_and_contrasted(sweep, tmp_path):
    (tmp_path / "two.yaml").write_text(TWO_GRIDS)
    sweep("experiment=two.yaml", "baseline.clock.tau=1")
    stored = open_sweep("outputs/two")
    assert stored.cost.cells.unstack().count() == 10
    assert stored.cells.select({"clock.tau": 3}).label.item() == TWO[2]
    assert pd.read_csv("outputs/two/contrasts.csv")["clock.tau"].tolist() == [2, 3]
