"""Every public function gives from many threads what it gives from one."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest

import popsweep as ps
from tests.helpers import PATIENCE

HAWKS = ps.MatrixGame(A=[[-1, 2], [0, 1]])
RING = {"graph": ps.Ring(degree=4), "agents": 60}
CALLS = [
    lambda k: ps.simulate(horizon=200, seed=k, **RING).cost.item(),
    lambda k: ps.mean_field(horizon=50, seed=k, **RING).cost.item(),
    lambda k: ps.fixation(game=HAWKS, rule=ps.Fermi(), agents=9, runs=99, seed=k).time.item(),
    lambda k: ps.stationary_law(game=HAWKS, rule=ps.Logit(), agents=5 + k).probability[0].item(),
    lambda k: ps.rest_points(HAWKS, ps.Imitation(scale=1 / (k + 2))).eigenvalues.sum().item(),
    lambda k: sorted(ps.design_network(seed=k, **RING).nodes(data="lag")),
]
FIRST_CALLS = """
import popsweep as ps
from concurrent.futures import ThreadPoolExecutor

class Mine(ps.Rule):
    @staticmethod
    def probability(current, target, p, x, params):
        return max(p[target] - p[current], 0.0) / 400

def cost(seed):
    parts = {"rule": Mine(), "clock": ps.Constant()} if seed % 2 else {}
    return ps.simulate(agents=99, horizon=200, graph=ps.Ring(degree=4), seed=seed, **parts).cost

with ThreadPoolExecutor(8) as pool:
    print(list(pool.map(cost, range(16))) == list(map(cost, range(16))))
"""


@pytest.fixture
def pool():
    """Threads that are switched far more often than usual."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as threads:
        yield threads
    sys.setswitchinterval(before)


def test_mixed_calls(pool):
    jobs = [(call, k) for k in range(6) for call in CALLS]
    assert list(pool.map(lambda job: job[0](job[1]), jobs)) == [call(k) for call, k in jobs]


@pytest.mark.long
def test_the_first_calls_of_a_process_leave_a_sound_cache(tmp_path):
    variables = os.environ | {"POPSWEEP_CACHE": str(tmp_path)}
    for _ in range(2):
        command = [sys.executable, "-c", FIRST_CALLS]
        done = subprocess.run(
            command, env=variables, capture_output=True, text=True, timeout=PATIENCE
        )
        assert (done.stdout, "damaged" in done.stderr) == ("True\n", False), done.stderr


@pytest.mark.long
def test_sweeps_and_figures(popsweep, pool):
    def work(k):
        rule, keys = ps.Smith(scale=1 / (300 + k)), ["agents=120", "horizon=30", "seeds=1"]
        stored = ps.sweep(*keys, f"name=s{k}", "hydra/launcher=basic", rule=rule)
        assert ps.plot_trajectories(stored).axes and ps.phase_portrait(HAWKS, rule).lines
        return stored.cost.item() == ps.simulate(rule=rule, agents=120, horizon=30).cost

    matplotlib.use("agg")
    before = dict(matplotlib.rcParams)
    assert all(pool.map(work, range(4)))
    assert dict(matplotlib.rcParams) == before


def test_threads_that_draw_and_reduce_networks_side_by_side(pool):
    def lag(seed):
        return ps.simulate(agents=400, horizon=2, seed=seed % 5).mean_lag.item()

    assert list(pool.map(lag, range(20), timeout=PATIENCE)) == list(map(lag, range(20)))
