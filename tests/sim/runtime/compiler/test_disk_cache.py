import errno
import subprocess
import sys

import pytest

import sim
from sim.runtime import internals
from sim.runtime.compiler import disk_cache, machine_code
from sim.runtime.compiler.machine_code import Caller
from sim.runtime.notes import forget_what_was_said
from tests.helpers import PATIENCE


def double(x):
    return 2 * x


def triple(x):
    return 3 * x


@pytest.fixture
def compile_both(tmp_path, monkeypatch, capsys):
    """Compile two functions as a new process would, and return what was said."""
    for module in (disk_cache, machine_code):
        monkeypatch.setattr(module, "cache_root", lambda: tmp_path / "cache")

    def run(caller=Caller.ENGINE):
        forget_what_was_said()
        signature = machine_code.signature_of([float], float)
        made = [machine_code.machine_code(f, signature, caller, False) for f in (double, triple)]
        assert [function(2) for function in made] == [4, 6]
        return capsys.readouterr().err

    return run


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:40],
        lambda data: data[: len(data) // 9] + bytes(64) + data[len(data) // 9 + 64 :],
    ],
    ids=["empty", "cut short", "a block of zeros"],
)
def test_damaged_files_are_made_anew(compile_both, tmp_path, kind, damage):
    assert compile_both() == ""
    for file in tmp_path.rglob(f"*.{kind}"):
        file.write_bytes(damage(file.read_bytes()))
    assert compile_both().count(f"compile cache {tmp_path}") == 1
    assert compile_both() == ""


@pytest.mark.parametrize(
    ("target", "error"),
    [
        ("numba.core.caching.IndexDataCacheFile.save", OSError(errno.ENOSPC, "No space left")),
        ("filelock.FileLock.acquire", OSError(errno.ENOLCK, "No locks available")),
        ("filelock.FileLock.acquire", NotImplementedError()),
    ],
    ids=["full", "no locks", "no flock"],
)
def test_a_failing_disk_is_named_once(compile_both, tmp_path, monkeypatch, target, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(target, fail)
    assert compile_both().count(f"compile cache {tmp_path}") == 1


def test_compiling_is_announced_and_loading_is_not(compile_both, monkeypatch):
    monkeypatch.setattr(machine_code, "is_ours", lambda _: True)
    assert compile_both(Caller.PYTHON) == f"{disk_cache.COMPILING}\n"
    assert compile_both(Caller.PYTHON) == ""


LOADING = """
import sys, sim
print(sim.simulate(agents=300, horizon=20).cost.item(), "numba.np.linalg" in sys.modules)
"""


def test_our_code_is_loaded_without_setting_up_the_compiler():
    expected = sim.simulate(agents=300, horizon=20).cost.item()
    command = [sys.executable, "-c", LOADING]
    cost, is_set_up = subprocess.check_output(command, text=True, timeout=PATIENCE).split()
    assert float(cost) == expected
    assert is_set_up == str(not internals.is_tried())
