"""Real processes, real signals, real damage."""

import os
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from analysis import StoreError, open_sweep
from tests.helpers import (
    PATIENCE,
    assert_same_arrays,
    pausing_at,
    sweep_until_collecting,
    wait_until,
)

GRID = ["sweep", "estimator=gossip", "agents=500", "horizon=3000", "seeds=40"]
FRAGILE = """
import os, signal, sim

class Fragile(sim.Smith):
    fault: str = "none"

    def parameters(self):
        in_worker = "pipeline.commands.sweep" not in __import__("sys").modules
        if self.fault == "die" and in_worker:
            os.kill(os.getpid(), signal.SIGKILL)
        return [float("nan") if self.fault == "bad" else self.scale]
"""


def stored_runs(folder):
    return list(folder.glob("outputs/.runs/*/*.npz"))


def living(process):
    """The other processes in its session."""
    table = subprocess.check_output(["ps", "-eww", "-o", "pgid=,pid=,stat=,args="], text=True)
    rows = (line.split(None, 3) for line in table.splitlines())
    return {int(r[1]): r[3] for r in rows if int(r[0]) == process.pid and r[2][0] != "Z"}


@pytest.fixture
def finish(popsweep, tmp_path):
    """Run the same command again, and compare with a sweep that nothing disturbed."""

    def run():
        is_published = (tmp_path / "outputs/sweep/results.zarr").exists()
        kept = 40 if is_published else len(stored_runs(tmp_path))
        text = popsweep(*GRID, "hydra/launcher=basic")
        assert f"{40 - kept} runs computed, {kept} reused, 0 failed" in text
        popsweep(*GRID, "output=calm", "hydra/launcher=basic")
        assert_same_arrays("outputs/sweep", "calm/sweep")
        assert "complete" in popsweep("status")
        assert not stored_runs(tmp_path)

    return run


@pytest.mark.parametrize("file", [".3.npz.", "/new/q/"], ids=["simulating", "collecting"])
@pytest.mark.long
def test_sigkill(start, finish, popsweep, tmp_path, file):
    process = start(*GRID, env=pausing_at(file, tmp_path))
    wait_until((tmp_path / "paused").is_symlink)
    process.kill()
    process.wait()
    wait_until(lambda: not living(process))
    assert "unfinished" in popsweep("status")
    assert not (tmp_path / "outputs/sweep/results.zarr").exists()
    finish()


@pytest.mark.parametrize("whole_group", [True, False])
@pytest.mark.long
def test_ctrl_c_stops_a_long_run(start, popsweep, tmp_path, whole_group):
    process = start("sweep", "estimator=own_task", "horizon=2000000", "record_every=1000")
    wait_until(lambda: any(p.stat().st_size for p in tmp_path.glob("outputs/*/.work/*/*.journal")))
    assert "running" in popsweep("status")
    (os.killpg if whole_group else os.kill)(process.pid, signal.SIGINT)
    text = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 130
    assert "Interrupted" in text
    assert "Traceback" not in text
    wait_until(lambda: not living(process))


@pytest.mark.long
def test_a_killed_worker_costs_nothing(start, finish, tmp_path):
    process = start(*GRID, env=pausing_at(".3.npz.", tmp_path))
    wait_until((tmp_path / "paused").is_symlink)
    os.kill(int((tmp_path / "paused").readlink().name), signal.SIGKILL)
    text = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 0, text
    assert "0 failed" in text
    finish()


@pytest.mark.parametrize("most_bytes", [20_000, 100_000], ids=["in a run", "while collecting"])
@pytest.mark.long
def test_no_room_to_write(shell, popsweep, finish, most_bytes):
    popsweep(*GRID, "seeds=1", "output=warm", "hydra/launcher=basic")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    assert "same command again" in shell(*GRID, expect=1, preexec_fn=limit)
    assert not Path("outputs/sweep/results.zarr").exists()
    finish()


@pytest.mark.long
def test_sweeps_at_once_on_one_output(start, finish):
    processes = [start(*GRID), start(*GRID), start(*GRID, "name=twin")]
    texts = [process.communicate(timeout=PATIENCE)[0] for process in processes]
    assert [process.returncode for process in processes] == [0, 0, 0], texts
    assert_same_arrays("outputs/sweep", "outputs/twin")
    finish()


@pytest.mark.long
def test_failed_cells_are_listed_and_the_rest_is_analysed(shell, tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    grid = ["rule._target_=fragile.Fragile", "+rule.fault=bad,none,die", "agents=120", "horizon=50"]
    text = shell("sweep", *grid, "seeds=2", expect=1)
    assert "2 runs computed, 0 reused, 4 failed" in text
    for report in text, shell("status"):
        assert "+rule.fault=bad" in report
        assert "negative or not finite" in report
        assert "+rule.fault=die" in report
        assert "the worker died" in report
    summary = pd.read_csv(tmp_path / "outputs/sweep/summary.csv")
    assert summary.failed.tolist() == [2, 0, 2]
    assert summary.cost_mean.notna().tolist() == [False, True, False]
    assert "2 runs missing" in (tmp_path / "outputs/sweep/report.html").read_text()


def truncate(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("q/0.0.0.0", Path.unlink),
        ("x/0.0.0.0", truncate),
        ("rate/0.0.0", flip_a_bit),
        ("cost/0.0", lambda path: path.write_bytes(b"")),
        ("key/0", truncate),
        (".zmetadata", truncate),
        ("peak/.zarray", Path.unlink),
    ],
)
@pytest.mark.long
def test_a_damaged_store_is_named_and_restored(sweep, popsweep, name, damage):
    sweep()
    shutil.copytree("outputs/sweep", "before")
    damage(Path("outputs/sweep/results.zarr") / name)
    with pytest.raises(StoreError, match=name):
        open_sweep("outputs/sweep")
    assert name in popsweep("figures", "outputs/sweep", expect=2)
    assert name in popsweep("status")
    assert name in sweep()
    assert_same_arrays("outputs/sweep", "before")


@pytest.mark.thinned(2)
@pytest.mark.parametrize("damage", [truncate, flip_a_bit])
def test_a_damaged_run_is_named_and_recomputed(sweep, popsweep, tmp_path, damage):
    sweep_until_collecting(sweep)
    run = stored_runs(tmp_path)[0]
    damage(run)
    assert f"{run.name} is damaged" in popsweep("status")
    assert "1 runs computed, 1 reused" in sweep()
