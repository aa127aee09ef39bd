"""Run by `make test-slurm`, which starts the cluster."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from analysis import open_sweep
from tests.helpers import PATIENCE, assert_same_arrays, wait_until

pytestmark = pytest.mark.slurm

CLUSTER = "hydra/launcher=submitit_slurm"
GRID = ["estimator=consensus,gossip", "clock=constant,adaptive", "agents=400", "horizon=4000"]


def queue(fields, *options):
    command = ["squeue", "--noheader", "--array", f"--format={fields}", *options]
    return subprocess.check_output(command, text=True).splitlines()


def test_a_cancelled_job_is_reported_and_a_resume_submits_only_its_cell(shell, start, tmp_path):
    shell("sweep", *GRID, "output=local")
    process = start("sweep", *GRID, CLUSTER, "output=on cluster")
    wait_until(lambda: len(queue("%i", "--states=RUNNING")) == 2)
    assert sorted(queue("%N", "--states=RUNNING")) == ["n1", "n2"]
    subprocess.run(["scancel", queue("%i", "--states=PENDING")[-1]], check=True)
    text = process.communicate(timeout=300)[0]
    assert process.returncode == 1, text
    assert "cancelled" in text
    assert "24 runs computed, 0 reused, 8 failed" in text

    process = start("sweep", *GRID, "hydra/launcher=slurm", "output=on cluster")
    wait_until(lambda: queue("%i"))
    assert len(queue("%i")) == 1
    text = process.communicate(timeout=300)[0]
    assert "8 runs computed, 24 reused, 0 failed" in text
    assert_same_arrays(tmp_path / "local/sweep", tmp_path / "on cluster/sweep")


def test_a_job_killed_while_running_keeps_its_finished_runs(shell, start, tmp_path):
    grid = ["clock=constant", "seeds=24", CLUSTER]
    process = start("sweep", *grid)
    wait_until(lambda: list(tmp_path.glob("outputs/.runs/*/*.npz")))
    subprocess.run(["scancel", *queue("%i")], check=True)
    process.communicate(timeout=300)
    assert process.returncode == 1
    kept = open_sweep(tmp_path / "outputs/sweep").done.sum().item()
    assert kept
    assert f"{24 - kept} runs computed, {kept} reused, 0 failed" in shell("sweep", *grid)


def wrapping(tmp_path, name, lines):
    """An environment in which these shell lines run before the SLURM command."""
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / name).write_text(f'#!/bin/sh\n{lines}\nexec {shutil.which(name)} "$@"\n')
    (tmp_path / "bin" / name).chmod(0o755)
    return os.environ | {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}


def stored(tmp_path):
    return {path: path.stat().st_ino for path in tmp_path.glob("outputs/.runs/*/*.npz")}


@pytest.mark.parametrize("slow", ["squeue", "scancel"])
def test_ctrl_c_cancels_the_array_however_slow_slurm_is(start, tmp_path, slow):
    process = start("sweep", *GRID, "seeds=4000", CLUSTER, env=wrapping(tmp_path, slow, "sleep 2"))
    wait_until(lambda: queue("%i", "--states=RUNNING"))
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(timeout=PATIENCE) == 130
    wait_until(lambda: not queue("%i"), seconds=30)


def test_after_a_plain_kill_the_jobs_carry_on(shell, start):
    process = start("sweep", *GRID, CLUSTER)
    wait_until(lambda: queue("%i", "--states=RUNNING"))
    process.terminate()
    process.wait(timeout=PATIENCE)
    wait_until(lambda: not queue("%i"))
    assert "0 runs computed, 32 reused" in shell("sweep", *GRID, CLUSTER)


@pytest.mark.parametrize("filtered_by", ["variable", "site"])
def test_an_empty_queue_is_not_the_end(shell, tmp_path, filtered_by):
    variables = os.environ | {"SQUEUE_PARTITION": "other"}
    if filtered_by == "site":
        variables = wrapping(tmp_path, "squeue", "exit 0")
    assert "8 runs computed, 0 reused, 0 failed" in shell("sweep", CLUSTER, env=variables)


def test_a_requeued_job_keeps_its_finished_runs(start, tmp_path):
    process = start("sweep", "clock=constant", "seeds=30", CLUSTER)
    wait_until(lambda: len(stored(tmp_path)) > 2)
    (job,), kept = queue("%i"), stored(tmp_path)
    subprocess.run(["scontrol", "requeue", job], check=True)
    wait_until(lambda: queue("%i", "--states=PENDING"))
    time.sleep(3)
    subprocess.run(["scontrol", "update", f"JobId={job}", "StartTime=now"], check=True)
    wait_until(lambda: len(stored(tmp_path)) > len(kept) + 2)
    assert kept.items() <= stored(tmp_path).items()
    assert "30 runs computed, 0 reused, 0 failed" in process.communicate(timeout=PATIENCE)[0]


def test_a_cell_that_outlasts_its_job_carries_on_in_a_new_one(start, tmp_path):
    process = start("sweep", "clock=constant", "seeds=30", CLUSTER)
    wait_until(lambda: stored(tmp_path))
    (job,) = queue("%i")
    subprocess.run(["scancel", "--signal=USR2", job], check=True)
    wait_until(lambda: set(queue("%i")) - {job})
    assert "30 runs computed, 0 reused, 0 failed" in process.communicate(timeout=PATIENCE)[0]


@pytest.mark.parametrize("place", ["name=5%j", "output=100%a"])
def test_more_cells_than_an_array_holds_under_an_awkward_name(shell, tmp_path, place):
    (tmp_path / "analysis.py").write_text("raise SystemExit('this must not replace ours')\n")
    grid = ["clock.tau=range(1,7)", "agents=200", "horizon=50", "seeds=1", CLUSTER]
    command = [Path(sys.executable).with_name("popsweep"), "sweep", *grid, place]
    text = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert "6 runs computed, 0 reused, 0 failed" in text


def test_from_inside_a_job_with_memory_per_cpu(tmp_path):
    command = f"{sys.executable} -m pipeline sweep agents=200 horizon=50 hydra/launcher=slurm"
    outer = ["sbatch", "--wait", "--mem-per-cpu=1000", "--output=log", f"--wrap={command}"]
    subprocess.run(outer, cwd=tmp_path, timeout=PATIENCE)
    assert "8 runs computed, 0 reused, 0 failed" in (tmp_path / "log").read_text()


def test_tune_tries_again_what_a_cancelled_job_left(shell, start, tmp_path):
    search = ["tune", "agents=200", "horizon=50", "seeds=1", "tune.trials=3", "clock=constant"]
    search += ["tune.holdout_seeds=1", CLUSTER]
    process = start(*search)
    wait_until(lambda: len(queue("%i", "--states=RUNNING")) == 2)
    subprocess.run(["scancel", *queue("%i", "--states=PENDING")], check=True)
    assert "cancelled" in process.communicate(timeout=PATIENCE)[0]
    assert "0 failed" in shell(*search)
    assert pd.read_csv(tmp_path / "outputs/tune/trials.csv").feasible.tolist() == [True] * 3


def test_jobs_compute_a_users_metric_for_a_sweep_precision_and_tune(shell, tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/helper.py").write_text("FACTOR = 2\n")
    (tmp_path / "study/analysis.py").write_text(
        "import helper, popsweep\n@popsweep.metric\ndef swing(run):\n"
        "    return helper.FACTOR * run.x.std('time').max()\n"
    )
    given = ["analysis=study/analysis.py", "metric=swing", "agents=200", "horizon=200"]
    given += ["figures=false"]
    lean = [*given, "trajectories=false", CLUSTER]
    grid = ["clock=constant,adaptive", "precision=0.5", "max_seeds=40"]
    shell("sweep", *grid, *given, "output=local")
    assert "0 failed" in shell("sweep", *grid, *lean)
    on_cluster = open_sweep(tmp_path / "outputs/sweep").swing
    assert on_cluster.count() >= 60
    assert on_cluster.equals(open_sweep(tmp_path / "local/sweep").swing)

    search = ["tune", "seeds=1", "tune.trials=3", "tune.holdout_seeds=2"]
    assert "Ranked by swing" in shell(*search, *lean)
    assert (pd.read_csv(tmp_path / "outputs/tune/trials.csv").swing > 0).all()


def test_a_folder_goes_between_the_cluster_and_home(shell, tmp_path):
    cluster = tmp_path / "cluster"
    home = tmp_path / "home"
    shutil.copytree(Path(__file__).parents[2] / "docs/example", cluster / "study")
    (cluster / "ring.csv").write_text("".join(f"{k},{(k + 1) % 40}\n" for k in range(40)))
    given = ["experiment=study/late_news.yaml", "name=s", "horizon=200", "seeds=2"]
    given += [
        "clock=constant,adaptive",
        "estimator.delay=5,40",
        "graph=file",
        "graph.path=ring.csv",
    ]
    assert "8 runs computed" in shell("sweep", *given, CLUSTER, cwd=cluster)
    assert not stored(cluster)
    shutil.copytree(cluster / "outputs/s", home / "outputs/s")
    shutil.rmtree(cluster)

    recipe = "experiment=outputs/s/recipe/experiment.yaml"
    assert "8 of 8 runs reproduced" in shell("verify", "outputs/s", "--strict", cwd=home)
    assert "4 runs computed, 8 reused" in shell("sweep", recipe, "seeds=3", cwd=home)
    later = "name=later", "first_seed=3", "seeds=2"
    assert "8 runs computed, 0 reused" in shell("sweep", recipe, *later, CLUSTER, cwd=home)
    shell("merge", "outputs/s", "outputs/later", "--into", "outputs/all", cwd=home)
    merged = "experiment=outputs/all/recipe/experiment.yaml"
    assert "4 runs computed, 20 reused" in shell("sweep", merged, "seeds=6", CLUSTER, cwd=home)
    shell("sweep", merged, "output=again", cwd=home)
    assert open_sweep(home / "outputs/all").x.equals(open_sweep(home / "again/all").x)
    assert "Wrote" in shell("export", "outputs/all", "all.nc", cwd=home)
