import gc
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

for library in ("OPENBLAS", "OMP", "MKL"):
    os.environ[f"{library}_NUM_THREADS"] = "1"

# As the command does. Searching Numba's many objects for garbage is slow.
gc.set_threshold(100_000)

COMMAND = [sys.executable, "-m", "pipeline"]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    require_readable_ids(items)
    thin_out_tables(items)


def require_readable_ids(items):
    """Checked on collection, so that a bad id shows when its own test is first run."""
    for item in items:
        case = item.nodeid.partition("[")[2]
        if len(case) > 64 or "\\" in case:
            raise pytest.UsageError(
                f"The id of {item.nodeid} is over 64 characters long, or holds escaped text. "
                "Name the cases with `ids`."
            )


def thin_out_tables(items):
    """Of a table marked `thinned(k)`, every kth case is quick and the others are long."""
    seen = Counter()
    for item in items:
        marker = item.get_closest_marker("thinned")
        if marker and not item.get_closest_marker("long"):
            table = item.nodeid.partition("[")[0]
            if seen[table] % marker.args[0]:
                item.add_marker(pytest.mark.long)
            seen[table] += 1


def in_one_job(request, tasks, runs, folder, here):
    """Hydra's basic launcher composes a config for each cell, which takes longer than its runs.

    Tests that start the command as a process still go through it.
    """
    from pipeline.jobs.launch import launch

    is_basic = request.launcher["_target_"].endswith("BasicLauncher")
    return launch(request, tasks, runs, folder, here or is_basic)


@pytest.fixture
def popsweep(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in an empty folder, without drawing figures."""
    from pipeline import cli
    from sim.runtime.compiler.disk_cache import COMPILING
    from sim.runtime.notes import forget_what_was_said

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pipeline.interrupts.install", lambda: None)
    monkeypatch.setattr("analysis.stages.draw_all", lambda *_: [])
    monkeypatch.setattr("pipeline.jobs.producer.launch", in_one_job)
    imported = set(sys.modules)

    def run(*arguments, expect=0):
        forget_what_was_said()
        status = cli.main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        assert status == expect, captured.out + captured.err
        # Whether anything is compiled depends on the tests that ran before.
        return captured.out + captured.err.replace(f"{COMPILING}\n", "")

    yield run
    # Another test's plug-in may have the same name.
    for name in set(sys.modules) - imported:
        if str(vars(sys.modules[name]).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def sweep(popsweep):
    """A small sweep, without workers. Later overrides win."""
    small = ["agents=120", "horizon=60", "seeds=2", "hydra/launcher=basic"]
    return lambda *overrides, expect=0: popsweep("sweep", *small, *overrides, expect=expect)


@pytest.fixture
def popsweep_in_python(popsweep):
    """`popsweep.sweep` on one seed, without workers or figures, in an empty folder."""
    from popsweep import sweep

    return lambda *given, **parts: sweep(*given, "seeds=1", "hydra/launcher=basic", **parts)


@pytest.fixture
def shell(tmp_path):
    """Run the command line as a real process."""

    def run(*arguments, expect=0, **options):
        command = [*COMMAND, *map(str, arguments)]
        options.setdefault("cwd", tmp_path)
        result = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
        assert result.returncode == expect, result.stdout + result.stderr
        assert "Traceback" not in result.stderr
        return result.stdout + result.stderr

    return run


@pytest.fixture
def start(tmp_path):
    """Start the command line in a process group of its own, which ends with the test."""
    started = []

    def run(*arguments, **options):
        process = subprocess.Popen(
            [*COMMAND, *map(str, arguments)],
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            **options,
        )
        started.append(process)
        return process

    yield run
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, 9)
        process.wait()
        process.stdout.close()


@pytest.fixture
def in_one_call():
    """For many runs of the engine alone, each of which would fingerprint the parts anew."""
    from sim.runtime.fingerprint.call import one_call

    with one_call():
        yield


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def figures_are_closed():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
