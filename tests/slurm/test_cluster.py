"""Run by `make test-slurm`, which starts the cluster."""

import signal
import subprocess

import pytest

from tests.helpers import assert_same_arrays, wait_until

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
    kept = len(list(tmp_path.glob("outputs/.runs/*/*.npz")))
    assert f"{24 - kept} runs computed, {kept} reused, 0 failed" in shell("sweep", *grid)


def test_ctrl_c_cancels_the_array(start):
    process = start("sweep", *GRID, "seeds=400", CLUSTER)
    wait_until(lambda: queue("%i", "--states=RUNNING"))
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=10) == 130
    wait_until(lambda: not queue("%i"), seconds=20)
