"""A kernel cannot corrupt a run."""

import os
import random
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from numpy.random import normal

import sim
from sim.parts.games.base import Law
from sim.runtime.compiler.jit import kernel
from sim.runtime.notes import forget_what_was_said
from tests.helpers import PATIENCE

SMALL = {"clock": sim.Constant(rate=0.2), "agents": 120, "horizon": 60}
WRITES = [
    "x -= x.max()",
    "x[0] = 9",
    "x[1:][0] = 9",
    "x.sort()",
    "clear(x)",
    "np.exp(x, x)",
    "x.flat[0] = 9",
    "np.ascontiguousarray(x)[0] = 9",
    "np.dot(np.ones((2, 2)), q, x)",
]


def clear(values):
    values[:] = 0


@pytest.fixture
def said(capsys):
    forget_what_was_said()
    return lambda: capsys.readouterr().err


@pytest.mark.long
@pytest.mark.parametrize("statement", WRITES)
def test_each_way_of_writing_meets_a_copy(statement):
    source = f"def payoff(t, q, x, params, out):\n    {statement}\n    out[:] = x"
    exec(source, scope := {"np": np, "clear": clear})
    given, expected = (np.array([[1.0, 2], [4, 3], [5, 6], [0, 0]]) for _ in range(2))
    kernel(scope["payoff"], Law)(0.0, *given)
    assert given[:3].tolist() == expected[:3].tolist()
    scope["payoff"](0.0, *expected)
    assert given[3] == pytest.approx(expected[3])


@pytest.mark.long
def test_a_kernel_that_does_not_write_is_called_as_it_is(said):
    def payoff(t, q, x, params, out):
        shifted = x - x.max()
        shifted *= 2
        out[:] = shifted

    kernel(payoff, Law)(0.0, np.zeros(0), np.array([1.0, 3]), np.zeros(0), out := np.zeros(2))
    assert out.tolist() == [-4, 0]
    assert "writes" not in said()


def test_a_kernel_that_makes_no_arrays_counts_no_references():
    def payoff(t, q, x, params, out):
        out[0] = x[1]

    assert kernel(payoff, Law).targetoptions.get("_nrt") is not True


@pytest.mark.long
def test_a_softmax_that_shifts_its_payoffs(said):
    class Shifting(sim.Rule):
        @staticmethod
        def probability(current, target, p, x, params):
            p -= p.max()
            return np.exp(p[target] / 10) / np.exp(p / 10).sum()

    class Careful(sim.Rule):
        @staticmethod
        def probability(current, target, p, x, params):
            p = p - p.max()
            return np.exp(p[target] / 10) / np.exp(p / 10).sum()

    runs = [sim.simulate(rule=rule(), **SMALL) for rule in (Shifting, Careful)]
    xr.testing.assert_identical(*runs)
    assert said().count("writes to") == 1


@pytest.mark.long
def test_estimators_that_write_to_what_they_see(said):
    class Careful(sim.Communicating):
        @staticmethod
        def update(now, held, table, params):
            for agent in range(len(table)):
                table[agent, :3] = now.payoffs / 2 + held[sim.neighbours(now, agent)[0], :3] / 2

    class Careless(sim.Communicating):
        @staticmethod
        def update(now, held, table, params):
            half = now.payoffs
            half /= 2
            for agent in range(len(table)):
                table[agent, :3] = half + held[sim.neighbours(now, agent)[0], :3] / 2
                sim.neighbours(now, agent)[:] = 0

    class Truthful(sim.Instant):
        @staticmethod
        def estimate(now, agent, params, out):
            sim.payoffs_if(now, now.x, out)
            return True

    class Meddling(sim.Instant):
        @staticmethod
        def estimate(now, agent, params, out):
            sim.payoffs_if(now, now.x, out)
            now.x[0] = now.q[0] = now.strategies[0] = 0
            return True

    for pair in (Careful, Careless), (Truthful, Meddling):
        xr.testing.assert_identical(*(sim.simulate(estimator=one(), **SMALL) for one in pair))
    notes = [line for line in said().splitlines() if "writes to" in line]
    assert "Careless.update writes to `now.payoffs` and the agents that `neighbours`" in notes[0]
    assert "Meddling.estimate writes to `now.strategies` and `now.q` and `now.x`," in notes[1]


def test_methods_that_write_to_the_trajectories():
    class Meddling(sim.TrashCollection):
        def yardstick(self, q, x, p):
            x[:], q[:] = 0, q - q.min(axis=1, keepdims=True)
            return q.max(axis=1)

        def antistorage(self, q, x):
            x[:] = 0
            return x[:, 0]

    runs = [sim.simulate(game=game, **SMALL) for game in (Meddling(), sim.TrashCollection())]
    xr.testing.assert_equal(*(run[["q", "x", "q_star", "x_star", "x_tail"]] for run in runs))


@pytest.mark.parametrize(
    ("noise", "name"),
    [
        (lambda: np.random.normal(), "np.random.normal"),
        (lambda: normal(), "normal"),
        (lambda: random.random(), "random.random"),
    ],
    ids=range(3),
)
def test_randomness_that_ignores_the_seed_is_refused(noise, name):
    class Dicey(sim.Clock):
        @staticmethod
        def next_rate(tick, rate, held, dissipation, params):
            return abs(noise())

    with pytest.raises(sim.ModelError, match=rf"uses {name}, which does not follow the run's seed"):
        sim.simulate(**SMALL | {"clock": Dicey()})


STEPPED = """
import sim, sys
calls = []
class Mine(sim.Rule):
    @staticmethod
    def probability(current, target, p, x, params):
        p -= p[current]
        return max(p[target], 0.0) / 400
sys.settrace(lambda frame, *_: calls.append(frame.f_code.co_name))
sim.simulate(rule=Mine(), clock=sim.Constant(), graph=sim.Ring(), agents=20, horizon=3)
sys.settrace(None)
print("probability" in calls)
small = {"agents": 20, "horizon": 9, "clock": sim.Constant(), "graph": sim.Ring()}
for game in sim.TrashCollection(), sim.SharedTasks(), sim.MatrixGame(A=[[-90, 200], [0, 100]]):
    for estimator in sim.Consensus(), sim.Perfect(), sim.Sample(), sim.Gossip(link_failure=0.1):
        print(f"{sim.simulate(game=game, estimator=estimator, **small).cost:.6g}")
print(f"{sim.simulate(agents=99, horizon=9).cost:.6g} {sim.mean_field(horizon=2).cost:.6g}")
"""


@pytest.mark.long
def test_without_the_compiler_a_kernel_can_be_stepped_through_and_runs_are_the_same(repository):
    def run(disabled):
        variables = os.environ | {"NUMBA_DISABLE_JIT": disabled}
        command = [sys.executable, "-W", "error", "-c", STEPPED]
        options = {"cwd": repository, "env": variables, "text": True, "timeout": PATIENCE}
        return subprocess.check_output(command, **options).split()

    stepped, compiled = run("1"), run("0")
    assert (stepped[0], compiled[0]) == ("True", "False")
    assert stepped[1:] == compiled[1:]


@pytest.mark.long
def test_no_array_leaks_however_often_its_maker_was_compiled():
    program = """
import numba, numpy as np, sim
from numba.core.runtime import rtsys
from sim.runtime.compiler.jit import kernel
from sim.parts.rules.base import Probability

made = numba.njit("float64[:](int64)")(lambda size: np.ones(size))
for chance in (0.1, 0.2):
    ranks = kernel(lambda a, b, p, x, params: chance * np.argsort(p)[-1], Probability)
    makes = kernel(lambda a, b, p, x, params: chance * made(3)[0], Probability)
    for _ in range(100):
        ranks(0, 1, *np.ones((3, 3))), makes(0, 1, *np.ones((3, 3)))
counts = rtsys.get_allocation_stats()
print(counts.mi_alloc - counts.mi_free)
"""
    variables = os.environ | {"NUMBA_NRT_STATS": "1"}
    command = [sys.executable, "-c", program]
    assert subprocess.check_output(command, env=variables, text=True, timeout=PATIENCE) == "0\n"
