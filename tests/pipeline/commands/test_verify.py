import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from analysis import open_sweep
from pipeline.commands import agreement, corrections, verify
from sim.engine.driver import run
from tests.helpers import FORMAT_1, tamper


@pytest.fixture(params=["same paths", "other paths"])
def released(request, tmp_path, monkeypatch):
    """The first release's store, as seen by a version whose seeds may take other paths."""
    if request.param == "other paths":
        for module in (agreement, verify):
            monkeypatch.setattr(module, "run", lambda model, seed: run(model, seed + 1000))
    return shutil.copytree(FORMAT_1, tmp_path / "old")


def test_with_nothing_changed_every_bit_counts(sweep, popsweep):
    sweep("estimator=consensus,gossip", "horizon=25,40")
    shutil.copytree("outputs/sweep", "alone")
    shutil.rmtree("outputs")
    assert "5 of 5 runs reproduced" in popsweep("verify", "alone")
    tamper("alone", "q", (0, 0, 1, 0), lambda value: value + 1e-12)
    assert "DIFFERS in q\n" in popsweep("verify", "alone", expect=1)


def test_another_versions_store_is_sound(popsweep, released):
    text = popsweep("verify", released)
    assert text.count("identical") + text.count("fresh seeds (made with another source") == 5


@pytest.mark.parametrize(
    ("name", "index", "change"),
    [
        ("cost", (0, 0), lambda value: value * 0.8),
        ("peak", ..., lambda values: values + 20),
        ("tail", (0, 0), lambda _: np.nan),
        ("q", (0, 0, 2, 1), lambda value: value + 1),
        ("x", (0, 0, 2), lambda shares: shares[::-1]),
    ],
    ids=["one cost", "every peak", "a hole", "one backlog", "one state"],
)
@pytest.mark.long
def test_another_versions_store_that_was_tampered_with(popsweep, released, name, index, change):
    tamper(released, name, index, change)
    assert "DIFFERS" in popsweep("verify", released, expect=1)


@pytest.mark.long
def test_another_instruction_set(sweep, shell, tmp_path):
    if not (in_use := np.show_config(mode="dicts")["SIMD Extensions"].get("found")):
        pytest.skip("NumPy has no optional instructions on this processor")
    sweep("horizon=300")
    variables = os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(in_use)}
    shell("verify", "outputs/sweep", env=variables)
    tamper(tmp_path / "outputs/sweep", "cost", (0, 0), lambda value: value * 1.001)
    text = shell("verify", "outputs/sweep", env=variables, expect=1)
    assert "DIFFERS in cost, checked against 24 fresh seeds (made with another instruction" in text


FISHERY = Path(__file__).parents[3] / "docs/example"
FISHING = "game=fishery", "estimator=perfect", "-cd", "conf"


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def test_an_edit_of_the_users_code_is_said_first_and_fails(sweep, popsweep):
    shutil.copytree(FISHERY, "conf")
    sweep(*FISHING)
    edit("conf/fishery.py", "out[0] = q[0] * (", "out[0] = 1.1 * q[0] * (")
    first, second, *_ = popsweep("verify", "outputs/sweep", expect=1).splitlines()
    assert "conf/fishery.py differs from the file that made this store" in first
    assert "DIFFERS in q" in second
    assert "2 of 2 runs reproduced" in popsweep("verify", "outputs/sweep", "--recipe", "--strict")
    shutil.copytree("outputs/sweep", "moved")
    assert popsweep("verify", "moved").startswith("single cell, seed 0: identical")
    shutil.copy("conf/fishery.py", "moved/recipe")
    assert "recipe/fishery.py differs" in popsweep("verify", "moved", expect=1).splitlines()[0]


def test_an_edit_of_an_input_is_said_without_a_recipe_too(sweep, popsweep):
    ring = "".join(f"{k},{(k + 1) % 20}\n" for k in range(20))
    Path("edges.csv").write_text(ring)
    sweep("graph=file", "graph.path=edges.csv", "recipe=false")
    Path("edges.csv").write_text("# The same ring.\n" + ring)
    said = popsweep("verify", "outputs/sweep", "--strict")
    assert said.index("edges.csv differs") < said.index("2 of 2 runs reproduced")
    Path("edges.csv").write_text(ring + "0,7\n")
    assert "DIFFERS" in popsweep("verify", "outputs/sweep", expect=1)


@pytest.mark.long
def test_an_edit_as_small_as_rounding_agrees_unless_strict(sweep, popsweep):
    shutil.copytree(FISHERY, "conf")
    sweep(*FISHING, "clock=adaptive,patient")
    edit("conf/fishery.py", "out[0] = q[0] * (", "out[0] = 1.000000000001 * q[0] * (")
    assert popsweep("verify", "outputs/sweep").count("agrees to rounding") == 4
    assert "FAILED" in popsweep("verify", "outputs/sweep", "--strict", expect=1)


@pytest.mark.long
def test_a_change_that_no_file_shows_is_found_by_the_key(sweep, popsweep, monkeypatch):
    Path("slowed.py").write_text(
        "import os, popsweep\nclass Slowed(popsweep.Smith):\n"
        "    def parameters(self): return [float(os.environ['SCALE'])]\n"
    )
    monkeypatch.setenv("SCALE", "0.002")
    sweep("rule._target_=slowed.Slowed")
    monkeypatch.setenv("SCALE", "0.0021")
    assert popsweep("verify", "outputs/sweep", expect=1).startswith("Your code, or something")


def test_strict_checks_every_run(sweep, popsweep):
    sweep("seeds=9")
    tamper("outputs/sweep", "peak", (0, 1), lambda value: np.nextafter(value, 0))
    assert "a sample of the store's 9 runs" in popsweep("verify", "outputs/sweep")
    assert "8 of 9 runs reproduced" in popsweep("verify", "outputs/sweep", "--strict", expect=1)


@pytest.fixture
def on_another_machine(monkeypatch):
    monkeypatch.setattr(verify, "arithmetic_differences", lambda _: ["platform"])


@pytest.mark.parametrize(
    "feature",
    [
        ["clock=patient"],
        ["kinds.z.fraction=0.3", "kinds.z.rule=logit"],
        ["kinds.z.fraction=0.3", "kinds.z.relative_rate=0.1", "travel=3"],
        ["faults=crashed", "game=hawk_dove", "clock=constant"],
        ["game=braess", "clock=constant"],
    ],
    ids=["patient", "kinds", "travel", "crashes", "roads"],
)
@pytest.mark.thinned(5)
def test_a_sound_run_on_another_path_agrees(
    sweep, popsweep, feature, on_another_machine, monkeypatch
):
    sweep(*feature)
    for module in (agreement, verify):
        monkeypatch.setattr(module, "run", lambda model, seed: run(model, seed + 1000))
    assert "2 of 2 runs agree in distribution" in popsweep("verify", "outputs/sweep")
    tamper("outputs/sweep", "b", (0, 0, 3), lambda value: value + 1)
    assert "DIFFERS in b" in popsweep("verify", "outputs/sweep", expect=1)


@pytest.mark.parametrize("rare_seed", [0, 1], ids=["in the sample", "beside it"])
def test_a_rare_value_that_its_own_seed_gives_is_no_difference(
    sweep, popsweep, on_another_machine, monkeypatch, rare_seed
):
    sweep()
    tamper("outputs/sweep", "settling_time", (0, rare_seed), lambda _: 7)
    tamper("outputs/sweep", "estimate_error", ..., lambda values: values * (1 + 1e-12))
    assert "DIFFERS in settling_time" in popsweep("verify", "outputs/sweep", "--sample=1", expect=1)

    def settling_once(plan, seed):
        return run(plan, seed) | ({"settling_time": 7.0} if seed == rare_seed else {})

    for module in (agreement, verify):
        monkeypatch.setattr(module, "run", settling_once)
    assert "agrees, checked against 24" in popsweep("verify", "outputs/sweep", "--sample=1")


@pytest.mark.long
@pytest.mark.parametrize("release", ["format-1", "format-2", "format-3", "release-0.4"])
def test_every_run_of_each_released_store(popsweep, release):
    said = popsweep("verify", FORMAT_1.with_name(release), "--sample=99")
    assert "DIFFERS" not in said
    assert said.count("corrected since: storage, dissipation, lyapunov") == 4 * ("0.4" in release)


@pytest.mark.long
def test_a_correction_excuses_only_its_variables_in_older_stores(
    sweep, popsweep, tmp_path, on_another_machine
):
    old = shutil.copytree(FORMAT_1.with_name("release-0.4"), tmp_path / "old")
    assert "FAILED" in popsweep("verify", old, "--strict", expect=1)
    tamper(old, "b", (1, 0, 2), lambda value: value + 1)
    assert "DIFFERS in b" in popsweep("verify", old, "--sample=99", expect=1)
    sweep("travel=2")
    tamper("outputs/sweep", "storage", ..., lambda values: values * 2)
    assert "DIFFERS in storage" in popsweep("verify", "outputs/sweep", expect=1)


def test_the_upgrade_notes_are_the_table_of_corrections():
    assert corrections.PAGE.read_text() == corrections.as_page(), "Run `make docs`."
    known = set(open_sweep(FORMAT_1.with_name("release-0.4")).variables)
    assert all(known.issuperset(one.variables) for one in corrections.CORRECTIONS)
