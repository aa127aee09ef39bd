"""A notebook user changes something that a kernel reads, and runs again."""

import sys
import types

import networkx as nx
import numba
import numpy as np
import pytest
from numba.extending import overload, register_jitable

import sim
from sim.parts.games.task import Effort
from sim.runtime.compiler.jit import kernel

STEP = 1 / 400
TABLE = np.array([1.0])
settings = types.ModuleType("settings")
settings.__file__, settings.factor = "settings.py", 1.0
HERE = sys.modules[__name__]


@sim.helper
def by_helper():
    return STEP


@numba.njit
def by_numba():
    return settings.factor


class Mine(sim.Smith):
    monotone, reads_shares = True, False

    @staticmethod
    def probability(current, target, p, x, params):
        def inner():
            return TABLE[0]

        return by_helper() * by_numba() * inner() * max(p[target] - p[current], 0.0)


class Linear(sim.TaskGame):
    @staticmethod
    def work_rate(q, x, params):
        return 20 * STEP * q * x


def cost(rule):
    return float(sim.simulate(rule=rule, clock=sim.Constant(), agents=300, horizon=100).cost)


def test_constants_behind_helpers_modules_and_arrays(monkeypatch):
    assert cost(Mine()) == cost(sim.Smith())
    changes = [
        lambda: monkeypatch.setattr(HERE, "STEP", STEP / 2),
        lambda: monkeypatch.setattr(settings, "factor", 0.5),
        lambda: monkeypatch.setattr(HERE, "TABLE", TABLE / 2),
    ]
    for halvings, change in enumerate(changes, start=1):
        change()
        assert cost(Mine()) == cost(sim.Smith(scale=1 / 400 / 2**halvings))


def plain(x):
    return STEP * x


def stub(x):
    raise NotImplementedError


@overload(stub)
def instead_of_stub(x):
    return lambda x: STEP * x


@pytest.mark.thinned(3)
@pytest.mark.parametrize(
    "wrap",
    [
        lambda function: function,
        numba.njit,
        numba.vectorize,
        numba.vectorize(["float64(float64)"]),
        register_jitable,
        lambda _: stub,
    ],
    ids=["plain", "njit", "vectorize", "typed vectorize", "register_jitable", "overload"],
)
def test_a_constant_behind_each_kind_of_helper(monkeypatch, wrap):
    helper = wrap(plain)
    for step in (2.0, 3.0):
        monkeypatch.setattr(HERE, "STEP", step)
        assert kernel(lambda x, params: helper(x), Effort)(10.0, np.zeros(0)) == 10 * step


def test_the_equilibrium_and_the_graph_follow_too(monkeypatch):
    graph = sim.GraphFunction(function=lambda: nx.cycle_graph(round(1 / STEP / 10)))
    for step in (1 / 400, 1 / 200):
        monkeypatch.setattr(HERE, "STEP", step)
        run = sim.simulate(game=Linear(), graph=graph, horizon=1)
        assert float(run.q_star[0]) == pytest.approx(3.5 / (20 * step))
        assert run.edges == 2 * round(1 / step / 10)


@pytest.mark.parametrize("size", [3, 200_000], ids=["strided", "large"])
def test_an_array_is_frozen_however_it_lies_in_memory(monkeypatch, size):
    def first(x, params):
        return TABLE[0]

    for _ in range(2):
        monkeypatch.setattr(HERE, "TABLE", np.full((size, 2), 5.0)[:, 1])
        assert kernel(first, Effort)(0.0, np.zeros(0)) == 5
        TABLE[0] = 7


def test_a_helper_keeps_its_signature():
    for signature, expected in ("int64", 6), ("float64", 6.75):
        helper = numba.njit(f"{signature}(float64, float64[:])")(lambda x, params: x + params[0])
        compiled = kernel(lambda x, params: helper(x, params), Effort)  # noqa: B023
        assert compiled(2.75, np.array([4.0])) == expected
