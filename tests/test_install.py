"""Run by `make test-install`: popsweep works when installed, away from its checkout."""

import json
import os
import shutil
import subprocess
import sys
import tomllib

import pytest

from analysis import open_sweep
from tests.helpers import use_beside_namesakes

pytestmark = pytest.mark.install


def call(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def snapshot(folder):
    """Python's own bytecode does not count, since it does without where it cannot write."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path: path.stat().st_mtime_ns for path in files}


def test_from_a_wheel_and_from_git(tmp_path, repository):
    source, environment = tmp_path / "source", tmp_path / "an environment"
    call("git", "clone", repository, source)
    call(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, source)
    call(sys.executable, "-m", "venv", environment)
    install = [environment / "bin/python", "-m", "pip", "install", "-c", "requirements.lock"]
    variables = os.environ | {"POPSWEEP_CACHE": str(tmp_path / "a cache"), "PYTHONPATH": ""}
    commit = call("git", "rev-parse", "HEAD", cwd=source).strip()

    for package, expected in (next(tmp_path.glob("*.whl")), None), (f"git+file://{source}", commit):
        call(environment / "bin/python", "-m", "pip", "uninstall", "--yes", "popsweep")
        call(*install, package, cwd=source)
        work = tmp_path / "my work"
        work.mkdir()
        before = snapshot(environment)
        command = [environment / "bin/popsweep", "sweep", "experiment=paper", "seeds=2"]
        text = call(*command, "agents=300", "horizon=500", cwd=work, env=variables)
        assert "20 runs computed, 0 reused, 0 failed" in text
        assert snapshot(environment) == before, "it must work in a read-only environment"
        assert (work / "outputs/paper/figures/fig2_schedules.pdf").exists()
        made_by = json.loads(open_sweep(work / "outputs/paper").attrs["provenance"])
        assert made_by["commit"] == expected
        use_beside_namesakes(environment / "bin/python", work, expected is None, env=variables)
        shutil.rmtree(work)


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the lowest versions have no wheels")
def test_on_the_lowest_versions_allowed(tmp_path, repository):
    declared = tomllib.loads((repository / "pyproject.toml").read_text())["project"]["dependencies"]
    lowest = [one.partition(",")[0].replace(">=", "==") for one in declared if ">=" in one]
    python = tmp_path / "environment/bin/python"
    call(sys.executable, "-m", "venv", python.parents[1])
    call(python, "-m", "pip", "install", "--no-compile", *lowest)
    call("git", "clone", repository, tmp_path / "source")
    call(python, "-m", "pip", "install", "--no-deps", tmp_path / "source")
    variables = os.environ | {"POPSWEEP_CACHE": str(tmp_path), "PYTHONPATH": ""}
    small = ["estimator=consensus,gossip", "agents=200", "horizon=50", "seeds=2", "mean_field=true"]
    text = call(python, "-m", "pipeline", "sweep", *small, cwd=tmp_path, env=variables)
    assert "0 failed" in text
    assert open_sweep(tmp_path / "outputs/sweep").cost.notnull().all()
    assert (tmp_path / "outputs/sweep/report.html").exists()


def test_types_reach_the_user(tmp_path):
    (tmp_path / "use.py").write_text("import popsweep\npopsweep.simulate(agents='many')\n")
    command = [sys.executable, "-m", "mypy", "use.py"]
    text = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert 'incompatible type "str"; expected "int | None"' in text
