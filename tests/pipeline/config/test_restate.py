"""A cell's stored command makes that very cell."""

import shlex
import shutil

import pytest

from analysis import open_sweep
from pipeline.config import overrides
from pipeline.config.overrides import as_text
from pipeline.config.request import Request
from pipeline.config.restate import Restater

ODD = ["plain", "a b", "it's", 'say "x"', "null", "True", "1e3", "inf", "Zoë", "a,b", "[x]", "\\"]


@pytest.mark.parametrize("value", [*ODD, [1, [0.1, None]], {"k": True}, 1e-7, 1e22], ids=range(16))
def test_values_are_read_back(value):
    assert overrides.parse(f"key={as_text(value)}").value() == value


@pytest.mark.parametrize(
    "given",
    [
        ["experiment=paper"],
        ["game=owner_intruder", "rules.2=logit,null", "rules.2.temperature=1/3"],
        ["graph=networkx", "graph._target_=networkx.cycle_graph", "+graph.n=30"],
        ["rule._target_=sim.Logit", "~rule.scale", "+rule.temperature=3"],
        ["game=matrix", "game.A=odd name.csv", "rule.scale=auto"],
        ["experiment=example/mine.yaml"],
        ["experiment=inline.yaml"],
    ],
    ids=["experiment", "populations", "function", "target", "file", "plug-in", "inline"],
)
@pytest.mark.long
def test_the_overrides_give_the_same_key(given, popsweep, tmp_path, repository, monkeypatch):
    monkeypatch.setattr("pipeline.config.builder.check", lambda _: None)
    shutil.copytree(repository / "docs/example", "example")
    (tmp_path / "odd name.csv").write_text(",a,b\na,0,2\nb,1,0\n")
    (tmp_path / "example/mine.yaml").write_text(
        "defaults: [override /game: fishery]\ngame: {wage: 0.3}\nagents: 200\n"
    )
    (tmp_path / "inline.yaml").write_text(
        "defaults: [override /estimator: null]\nestimator: {_target_: sim.Delayed, delay: 4}\n"
        "rules: {1: {_target_: sim.Logit}}\n"
    )
    request = Request(given)
    restater = Restater(request)
    for cell in request.grid().cells[::3]:
        (again,) = Request(restater.model_overrides(cell), request.composer.folders).grid().cells
        assert again.key == cell.key


def test_the_command_reuses_the_runs_and_leaves_the_sweep_alone(sweep, popsweep):
    sweep("clock.gamma=0.5,0.9", "name=it's mine", "output=my results", "first_seed=3")
    whole = open_sweep("my results/it's mine")
    assert "0 runs computed, 2 reused" in popsweep(*shlex.split(whole.command.values[1])[1:])
    assert (open_sweep("my results/it's mine-cell1").cost[0] == whole.cost[1].values).all()
    assert open_sweep("my results/it's mine").sizes["cell"] == 2


@pytest.mark.long
def test_an_option_that_refers_to_another_group(sweep, popsweep, tmp_path):
    (tmp_path / "mine/estimator").mkdir(parents=True)
    (tmp_path / "mine/estimator/slow.yaml").write_text("_target_: sim.Delayed\ndelay: ${graph.m}\n")
    sweep("--config-dir", "mine", "estimator=slow", "graph=barabasi_albert")
    command = shlex.split(open_sweep("outputs/sweep").command.values[0])
    assert "0 runs computed, 2 reused" in popsweep(*command[1:])
