import os
import subprocess
import time
from pathlib import Path
from unittest import mock

import networkx as nx
import numpy as np
import xarray as xr
import zarr

import sim
from analysis import open_sweep
from sim.engine.beliefs.tabled import Reduced
from sim.engine.run_state import start_run
from sim.engine.trace import empty_trace
from sim.runtime.compiler.disk_cache import COMPILING

FORMAT_1 = Path(__file__).parent / "data/format-1"
PATIENCE = 300
"""Seconds after which a test gives up on a hang. No test measures time."""
_PAUSE = """
import os, sys, time

def pause(event, arguments):
    if event == "open" and {!r} in str(arguments[0]):
        try:
            os.symlink(str(os.getpid()), {!r})
        except FileExistsError:
            return
        time.sleep(600)

sys.addaudithook(pause)
"""


def weighted_graph(n, seed):
    graph, rng = (
        nx.gnp_random_graph(n, min(8 / n, 0.5), seed, directed=True),
        np.random.default_rng(seed),
    )
    nx.set_edge_attributes(graph, {edge: rng.lognormal() for edge in graph.edges}, "weight")
    return graph


WEIGHTED = sim.GraphFunction(function=weighted_graph, weights=True)


def step_through(model, seed=0, plain=False):
    """Yield the model in play, and the trace, after each tick."""
    run_state = start_run(model, seed, plain)
    for tick in range(model.horizon + 1):
        run_state.fill(tick, trace := empty_trace(1, model.game))
        yield tick, run_state, trace


def all_estimates(run_state):
    """Every agent's estimate, whichever path holds them."""
    beliefs = run_state.sampler.beliefs
    table = beliefs.table[:, : run_state.plan.game.strategies]
    if not isinstance(beliefs, Reduced):
        return table.copy()
    return np.where(run_state.network.is_leader[:, None], table[-1], beliefs.basis @ table[:-1])


def assert_same_arrays(first, second):
    first, second = (
        open_sweep(folder).drop_vars(["overrides", "command"]) for folder in (first, second)
    )
    xr.testing.assert_equal(first, second)


def address_of(explorer):
    line = explorer.stdout.readline()
    assert line.startswith("Exploring at"), line + explorer.stdout.read()
    return line.split()[2]


def wait_until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def pausing_at(fragment, folder):
    """An environment in which the first process to open such a path stands still.

    It links `folder/paused` to its process id, so that a test need not race it.
    """
    hook = folder / "hook"
    hook.mkdir()
    (hook / "sitecustomize.py").write_text(_PAUSE.format(fragment, str(folder / "paused")))
    path = filter(None, [str(hook), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(path)}


def use_beside_namesakes(python, folder, simulate, **options):
    """Run a script called analysis.py, among the user's own sim.py, pipeline.py and conf/."""
    (folder / "conf").mkdir()
    for name in ("sim.py", "pipeline.py", "conf/__init__.py"):
        (folder / name).write_text("simulate = 'mine'\n")
    (folder / "analysis.py").write_text(
        "import pickle, popsweep, conf, pipeline, sim\n"
        "print(sim.simulate, pipeline.simulate, conf.simulate)\n"
        f"print(popsweep.open_sweep({str(FORMAT_1)!r}).cells.unstack().cost.shape)\n"
        "assert pickle.loads(pickle.dumps(popsweep.Ring())) == popsweep.Ring()\n"
        + "assert popsweep.simulate(agents=200, horizon=9).cost > 0\n"
        * simulate
    )
    command = [python, "analysis.py"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)
    said = result.stderr.replace(f"{COMPILING}\n", "")
    assert (result.stdout, said) == ("mine mine mine\n(2, 2, 2)\n", "")


def sweep_until_collecting(sweep, *overrides):
    """Leave a sweep as Ctrl-C does after its last run, with a file for each run and no store."""
    with mock.patch("pipeline.commands.sweep.collect", side_effect=KeyboardInterrupt):
        sweep(*overrides, expect=130)


def run_files(output="outputs"):
    return sorted(Path(output).glob(".runs/*/*"))


def tamper(folder, name, index, change):
    """Change stored values in such a way that the store still passes its checksums."""
    with zarr.config.set({"array.write_empty_chunks": True}):
        array = zarr.open_array(f"{folder}/results.zarr/{name}", mode="r+")
        array[index] = change(array[index])
