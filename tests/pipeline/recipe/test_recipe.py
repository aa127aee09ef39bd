"""A sweep's folder, moved alone, makes the sweep again."""

import hashlib
import random
import re
import shlex
import shutil
from pathlib import Path

import pytest

from analysis import open_sweep
from pipeline.commands import sweep as command
from pipeline.config.request import Request
from pipeline.recipe.experiment import Portable, as_experiment, as_yaml

RING = "".join(f"{k},{(k + 1) % 20}\n" for k in range(20))
STUDY = {
    "conf/damped.py": """
import popsweep
from parts.helper import DAMPING

class Damped(popsweep.Smith):
    def parameters(self):
        return [DAMPING * self.scale]
""",
    "conf/parts/helper.py": "from .numbers import HALF as DAMPING\n",
    "conf/parts/numbers.py": "HALF = 0.5\n",
    "conf/unrelated.py": "SECRET = 1\n",
    "conf/rule/damped.yaml": "defaults: [smith]\n_target_: damped.Damped\n",
    "conf/experiment/base.yaml": "defaults: [{override /rule: damped}]\nhorizon: 30\nseeds: 9\n",
    "data/edges.csv": RING,
    "cases.csv": "case,clock.rate\nslow,0.1\nquick,0.5\n",
    "study/mine.yaml": """
defaults: [base, _self_, {override /graph: file}]
graph: {path: data/edges.csv}
cases: cases.csv
analysis: analysis.py
labels: {cost: '\\${cost}'}
hydra: {sweeper: {params: {estimator: 'consensus,gossip'}}}
""",
    "study/analysis.py": """
import popsweep, weights

@popsweep.metric
def swing(run):
    return weights.FACTOR * run.x.std()
""",
    "study/weights.py": """
from pathlib import Path
FACTOR = float((Path(__file__).parent / "tables" / "factor.txt").read_text())
""",
    "study/tables/factor.txt": "3",
}
GIVEN = "experiment=study/mine.yaml", "name=sweep", "metric=swing", "--config-dir", "conf"


def files_in(folder):
    return {str(path.relative_to(folder)) for path in Path(folder).rglob("*") if path.is_file()}


def test_a_study_is_verified_redrawn_made_again_and_extended(
    author, sweep, popsweep, hand_over, made_again, tmp_path
):
    author(STUDY)
    sweep(*GIVEN, "estimator=consensus,gossip,freshest")
    folder = hand_over()
    ours = {"README.md", "experiment.yaml", "popsweep.json", "requirements.txt"}
    copies = {re.sub("^(conf|study)/", "", name) for name in STUDY}
    unused = {"unrelated.py", "mine.yaml", "experiment/base.yaml"}
    assert files_in(folder / "recipe") == ours | copies - unused
    assert str(tmp_path) not in (folder / "recipe/experiment.yaml").read_text()
    assert "numpy==" in (folder / "recipe/requirements.txt").read_text()
    readme = (folder / "recipe/README.md").read_text()
    assert f"{hashlib.sha256(RING.encode()).hexdigest()}  data/edges.csv" in readme

    verify, redraw, _, extend = map(
        shlex.split, re.findall(r"^    popsweep ([a-z].*)", readme, re.M)
    )
    assert "5 of 5 runs reproduced" in popsweep(*verify)
    assert "Ranked by swing" in popsweep(*redraw)
    made_again(folder)
    assert open_sweep("again/sweep").attrs["opening"] == open_sweep(folder).attrs["opening"]
    assert "6 runs computed, 12 reused" in popsweep(*extend, "seeds=3", "hydra/launcher=basic")
    assert files_in(folder / "recipe") == ours | copies - unused
    shutil.rmtree("again")
    made_again(folder)


@pytest.mark.long
def test_workers_run_the_copies_and_not_what_the_current_folder_has(
    author, sweep, shell, made_again
):
    author(STUDY | {"damped.py": STUDY["conf/damped.py"]})
    sweep(*GIVEN)
    shutil.copytree("outputs/sweep", "sweep")
    author({"damped.py": "raise SystemExit", "data/edges.csv": "0,1\n1,0\n"})

    def command(*words):
        return shell(*words[:-1], cwd=Path.cwd())

    said = made_again("sweep", command=command)
    assert "is used, and not the damped.py in the current folder" in said


@pytest.mark.long
def test_files_from_elsewhere_are_found_under_new_names(
    author, sweep, hand_over, made_again, tmp_path
):
    times = "0,1\n2,0\n"
    author({"../a/net.csv": RING, "../b/net.csv": RING + "0,7\n", "../a/times.csv": times})
    author({"README.md": "1,0\n0,2\n", "graph/mine.yaml": "defaults: [file]\npath: ../a/net.csv"})
    cases = f"""
cases:
  option: [graph=mine]
  axis: [graph=file, "graph.path=../a/net.csv,{tmp_path}/b/net.csv"]
travel: {{path: {tmp_path}/a/times.csv}}
"""
    author({"e.yaml": cases})
    sweep("experiment=e.yaml", "name=sweep", "game=matrix", "game.A=README.md", "game.A.0.1=3")
    folder = hand_over()
    assert "inputs/2/net.csv" in files_in(folder / "recipe")
    made_again(folder, but=["label", "graph.path"])


@pytest.mark.long
def test_gmns_keeps_the_files_beside_its_links(author, sweep, hand_over, made_again, tmp_path):
    links = "link_id,from_node_id,to_node_id,length,free_speed,capacity\n"
    author(
        {
            "../city/link.csv": links + "1,1,2,5,50,100\n2,1,3,2,50,100\n3,3,2,2,40,100\n",
            "../city/node.csv": "node_id,x_coord,y_coord,zone_id\n1,0,0,7\n2,1,0,8\n3,1,1,\n",
            "../city/config.csv": "long_length,speed\nkm,mph\n",
            "demand.csv": "o_zone_id,d_zone_id,volume\n7,8,150\n",
        }
    )
    roads = "game=roads", f"game.network={tmp_path}/city/link.csv", "game.trips=demand.csv"
    sweep(*roads, "clock=constant")
    made_again(hand_over())


WEIGHTED = """
import numpy, popsweep

class Weighted(popsweep.Smith):
    table: str = "half.txt"

    def parameters(self):
        return [float(numpy.loadtxt(self.table)) * self.scale]
"""


@pytest.mark.long
def test_a_file_that_a_plug_ins_field_names(author, sweep, popsweep, hand_over, made_again):
    author({"weighted.py": WEIGHTED, "third.txt": "0.3"})
    sweep("rule._target_=weighted.Weighted", "+rule.table=third.txt")
    folder = hand_over()
    assert "2 of 2 runs reproduced" in popsweep("verify", folder)
    made_again(folder, but=["key"])


@pytest.mark.long
def test_a_file_that_code_reads_from_the_current_folder(
    author, sweep, popsweep, hand_over, made_again
):
    author({"weighted.py": WEIGHTED, "half.txt": "0.5"})
    sweep("rule._target_=weighted.Weighted")
    folder = hand_over()
    assert "2 of 2 runs reproduced" in popsweep("verify", folder)
    said = popsweep("sweep", "experiment=sweep/recipe/experiment.yaml", expect=2)
    assert "looks for half.txt in the current folder" in said
    shutil.copy("sweep/recipe/half.txt", ".")
    made_again(folder)


def test_a_large_file_is_named_with_its_digest(author, sweep, popsweep, hand_over, made_again):
    author({"edges.csv": RING})
    digest = hashlib.sha256(RING.encode()).hexdigest()
    assert digest in sweep("graph=file", "graph.path=edges.csv", "limits.recipe_mb=1e-5")
    folder = hand_over()
    assert "edges.csv" not in files_in(folder / "recipe")
    assert "beyond limits.recipe_mb" in (folder / "recipe/README.md").read_text()
    assert digest in popsweep("sweep", "experiment=sweep/recipe/experiment.yaml", expect=2)
    assert digest in popsweep("verify", folder, expect=2)
    (folder / "recipe/edges.csv").write_text(RING)
    made_again(folder)
    popsweep("sweep", "experiment=sweep/recipe/experiment.yaml", "output=.")
    assert (folder / "recipe/edges.csv").exists()


def test_the_copy_is_of_the_file_as_the_sweep_began(author, sweep, monkeypatch):
    author({"edges.csv": RING})
    collect = command.collect

    def after_an_edit(*arguments):
        author({"edges.csv": "edited"})
        collect(*arguments)

    monkeypatch.setattr(command, "collect", after_an_edit)
    sweep("graph=file", "graph.path=edges.csv")
    assert Path("outputs/sweep/recipe/edges.csv").read_text() == RING


def test_it_replaces_only_what_a_sweep_wrote(author, sweep):
    author({"edges.csv": RING})
    recipe = Path("outputs/sweep/recipe")
    sweep("graph=file", "graph.path=edges.csv")
    (recipe / "letter.txt").write_text("Dear referee")
    own = f"experiment={recipe}/experiment.yaml"
    assert own.partition("=")[2] in sweep("experiment=outputs/sweep", expect=2)
    assert "would remove the recipe" in sweep(own, "recipe=false", expect=2)
    sweep("recipe=false")
    assert files_in(recipe) == {"letter.txt"}
    (replaced,) = Path("outputs/.replaced").iterdir()
    assert (replaced / "recipe/edges.csv").read_text() == RING
    assert "no recipe is written" in sweep()
    assert files_in(recipe) == {"letter.txt"}


@pytest.mark.long
def test_an_analysis_that_comes_later_joins_the_recipe(
    author, sweep, popsweep, hand_over, made_again
):
    author(STUDY)
    sweep("graph=ring,star")
    later = "analysis=study/analysis.py", "metric=swing", "baseline.graph=ring"
    popsweep("figures", "outputs/sweep", *later)
    Path("study/analysis.py").rename("study/renamed.py")
    popsweep("figures", "outputs/sweep", "analysis=study/renamed.py")
    sweep("graph=ring,star")
    assert "Ranked by swing" in made_again(hand_over())
    assert Path("again/sweep/contrasts.csv").read_text() == Path("sweep/contrasts.csv").read_text()


@pytest.mark.long
def test_the_environment_is_written_out(author, sweep, hand_over, made_again, monkeypatch):
    author({"e.yaml": "clock: {tau: '${oc.decode:${oc.env:TAU}}'}\nrecord_every: ${seeds}\n"})
    monkeypatch.setenv("TAU", "3")
    sweep("experiment=e.yaml", "name=sweep", "clock.rate=${oc.decode:${oc.env:TAU}},1")
    monkeypatch.delenv("TAU")
    made_again(hand_over())


@pytest.mark.long
def test_a_search_has_a_recipe_too(author, popsweep, hand_over):
    author(STUDY)
    small = "agents=120", "horizon=30", "seeds=1", "tune.trials=2", "tune.holdout_seeds=2"
    popsweep("tune", "rule=damped", "clock.tau=interval(1,2)", *small, "-cd", "conf")
    folder = hand_over("tune")
    assert "popsweep tune experiment=" in (folder / "recipe/README.md").read_text()
    assert "made by `popsweep tune`" in popsweep(
        "sweep", "experiment=tune/recipe/experiment.yaml", expect=2
    )
    popsweep("tune", "experiment=tune/recipe/experiment.yaml")
    assert open_sweep("outputs/tune").cost.equals(open_sweep(folder).cost)


CHOICES = [
    ["clock.gamma=0.5", "clock.gamma=0.6,0.7"],
    ["game.w=[0.4,0.9,1.9]", "game.w=[0.5,1,2],[0.5,1,1.5]"],
    ["game.w.0=0.3", "game.w.0=0.2,0.25"],
    ["graph=star", "graph=ring,complete"],
    ["kinds.z.fraction=0.2", "kinds.z.fraction=0.1,0.3"],
    ["horizon=7", "horizon=range(8,10)"],
]


def cells_of(request):
    grid = request.grid()
    return [(grid.label(cell), cell.key) for cell in grid.cells], grid.axes


@pytest.mark.thinned(6)
@pytest.mark.parametrize("seed", range(24))
def test_any_mix_of_file_cases_and_command_line_gives_the_same_cells(seed, tmp_path, in_one_call):
    rng = random.Random(seed)
    typed, in_file, *cases = (list(map(rng.choice, rng.sample(CHOICES, 2))) for _ in range(4))
    first = {
        "agents": 40,
        "cases": dict(zip("ab", cases, strict=True)),
        "hydra": {"sweeper": {"params": dict(text.split("=") for text in in_file)}},
    }
    (tmp_path / "first.yaml").write_text(as_yaml(first))
    request = Request([f"experiment={tmp_path}/first.yaml", *typed])
    again = as_experiment(request, Portable(request, {}), None)
    (tmp_path / "again.yaml").write_text(as_yaml(again))
    assert cells_of(Request([f"experiment={tmp_path}/again.yaml"])) == cells_of(request)


@pytest.mark.long
@pytest.mark.parametrize("name", ["paper", "sensitivity", "teams", "roads", "faults"])
def test_a_shipped_experiment_is_written_out_whole(name, tmp_path, in_one_call):
    request = Request([f"experiment={name}", *["samples=2"] * (name == "sensitivity")])
    (tmp_path / "e.yaml").write_text(as_yaml(as_experiment(request, Portable(request, {}), None)))
    again = Request([f"experiment={tmp_path}/e.yaml"])
    assert again.settings == request.settings
    assert cells_of(again) == cells_of(request)
