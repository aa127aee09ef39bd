"""What a Hydra user types, and what they expect of it."""

from fractions import Fraction

import numpy as np
import pytest
import yaml

import sim
from analysis import open_sweep
from pipeline.config import overrides
from pipeline.config.request import Request


def values(sweep):
    return [float(text[2:]) for text in overrides.choices(f"k={sweep}", lambda _: [])]


def test_ranges_hold_the_values_that_they_say():
    assert values("range(0.1,0.4,0.1)") == [0.1, 0.2, 0.3]
    assert values("sort(range(1.3,0,-0.5))") == [0.3, 0.8, 1.3]
    assert values("sort(range(10,0,-4))") == [2, 6, 10]
    assert values("range(1/3,4/3,1/3)") == [1 / 3, 2 / 3, 1]
    rng = np.random.default_rng(0)
    for start, stop, step in rng.integers(-40, 40, (100, 3)).tolist():
        step = step // 4 or 1
        exact = [float(Fraction(n, 100)) for n in range(start, stop, step)]
        text = f"range({start / 100},{stop / 100},{step / 100})"
        assert values(text) == exact
        assert values(f"sort({text})") == sorted(exact)
        assert values(f"sort(sweep={text},reverse=true)") == sorted(exact, reverse=True)


def test_fractions_stand_wherever_numbers_do():
    given = ["game.x0=[1/3,1/6,1/2]", "rule.scale=1/400", "clock.rate=1/4,1/2", "agents=600/2"]
    request = Request([*given, "tune.limits.peak=1/2", "limits.disk_gb=1/2", "output=1/2"])
    model = request.grid().cells[0].plan.model
    assert model.game.x0 == (1 / 3, 1 / 6, 1 / 2)
    assert (model.rule.scale, model.clock.rate, model.agents) == (0.0025, 0.25, 300)
    assert (request.settings.tune.limits["peak"], request.settings.output) == (0.5, "1/2")
    assert sim.MatrixGame(A=[["-1/2", 0], [1, "1/4"]]).A == ((-0.5, 0), (1, 0.25))
    assert sim.ListedLeaders(names=["1/2"]).names == ("1/2",)


@pytest.mark.long
def test_names_see_the_real_values(sweep, tmp_path):
    sweep("name=g${clock.gamma}", "clock.gamma=0.8", "output=${hydra:runtime.cwd}/o${agents}")
    assert open_sweep(tmp_path / "o120/g0.8").attrs["name"] == "g0.8"
    given = ["name=${hydra:runtime.choices.clock}-${now:%f}", "clock=steps", "clock.rate=1,2"]
    assert Request(given).settings.name.startswith("steps-")


def test_tune_refuses_a_name_from_a_searched_key(popsweep):
    assert "cannot depend on clock.gamma" in popsweep("tune", "name=g${clock.gamma}", expect=2)


@pytest.mark.long
def test_glob():
    cells = Request(["estimator=glob(*,exclude=p*)", "clock=glob(const*)"]).grid().cells
    chosen = {cell.choices["estimator"] for cell in cells}
    assert {"consensus", "gossip"} <= chosen
    assert not {"perfect", "predictive"} & chosen


def test_the_launcher_sees_the_config():
    request = Request(["hydra/launcher=slurm", "hydra.launcher.name=${name}", "experiment=paper"])
    assert request.launcher["name"] == "paper"


@pytest.mark.long
@pytest.mark.parametrize("key", ["hydra.sweep.dir", "hydra.run.dir"])
def test_hydras_folders_stand_for_output(sweep, key):
    text = sweep(f"{key}=runs/${{agents}}", "name=a::b", "hydra.job.chdir=true")
    assert "hydra.job.chdir=true has no effect" in text
    assert open_sweep("runs/120/a::b").done.all()


def test_cfg_prints_each_cell(sweep, tmp_path):
    first, second = yaml.safe_load_all(sweep("clock.tau=1/2,2", "--cfg", "job", "--resolve"))
    assert (first["clock"]["tau"], second["clock"]["tau"], first["seeds"]) == (0.5, 2, 2)
    assert not list(tmp_path.iterdir())


def test_a_legacy_code_page_is_noted(sweep, tmp_path):
    (tmp_path / "mine.yaml").write_bytes("name: café\n".encode("cp1252"))
    text = sweep("experiment=mine.yaml", "--dry-run")
    assert "Windows-1252" in text
    assert "outputs/café" in text


def test_keys_do_not_depend_on_the_version_of_networkx(monkeypatch):
    def key(version):
        monkeypatch.setattr("networkx.__version__", version)
        return (
            Request(["graph=networkx", "graph._target_=networkx.wheel_graph"]).grid().cells[0].key
        )

    assert key("one version") == key("another")


@pytest.mark.long
def test_a_scale_far_too_small_is_named_and_auto_mends_it(sweep, tmp_path):
    hawk_dove = ["game=matrix", "game.A=[[-1,2],[0,1]]", "game.x0=[0.9,0.1]", "clock=constant"]
    assert "rule.scale=0.0025 is far too small" in sweep(*hawk_dove)
    assert "rule.scale=auto" in (tmp_path / "outputs/sweep/report.html").read_text()
    assert "rule.scale" not in sweep(*hawk_dove, "rule.scale=auto", "estimator=perfect")
    np.testing.assert_allclose(open_sweep("outputs/sweep").x[0, :, -1], 0.5, atol=0.02)
    assert Request(["rule.scale=auto"]).grid().cells[0].plan.population_rules[0].scale == 1 / 400
