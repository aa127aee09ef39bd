"""`import popsweep`, beside whatever the user has."""

import subprocess
import sys

import pytest

import analysis
import popsweep
import sim
from tests.helpers import PATIENCE, use_beside_namesakes


def python(folder, *arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE)


def test_it_holds_the_very_objects_of_sim_and_analysis():
    expected = {name: getattr(one, name) for one in (sim, analysis) for name in one.__all__}
    expected |= {"phase_portrait": popsweep.phase_portrait, "sweep": popsweep.sweep}
    assert {name: getattr(popsweep, name) for name in popsweep.__all__} == expected


@pytest.mark.long
def test_beside_the_users_own_modules(tmp_path):
    use_beside_namesakes(sys.executable, tmp_path, simulate=False)


def test_empty_folders_hide_nothing(tmp_path):
    for name in ("analysis", "sim", "popsweep"):
        (tmp_path / name).mkdir()
    check = "import analysis, popsweep, sim; print(sim.Ring is popsweep.Ring, analysis.open_sweep)"
    assert python(tmp_path, "-c", check).stdout.startswith("True <function")


def test_a_namesake_that_is_already_imported_is_named(tmp_path):
    (tmp_path / "analysis.py").write_text("mine = 7\n")
    result = python(tmp_path, "-c", "import analysis, popsweep; print(analysis.mine)")
    assert result.stdout == "7\n"
    assert "a module of your own as `analysis`" in result.stderr
