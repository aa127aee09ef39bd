"""A notebook user changes something that a kernel reads, and runs again."""

import sys
import types

import networkx as nx
import numba
import numpy as np
import pytest

import sim
from sim.compiler.frozen import frozen_fingerprint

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


def test_a_redefined_helper_a_closure_and_an_array_changed_in_place(monkeypatch):
    def made(step):
        return lambda: step

    seen = {frozen_fingerprint(Mine.probability)}
    for step in (1, 2):
        monkeypatch.setattr(HERE, "by_helper", sim.helper(made(step)))
        seen.add(frozen_fingerprint(Mine.probability))
    monkeypatch.setattr(HERE, "TABLE", TABLE.copy())
    assert frozen_fingerprint(Mine.probability) in seen
    TABLE[0] = 3
    assert len(seen | {frozen_fingerprint(Mine.probability)}) == 4


def test_the_equilibrium_and_the_graph_follow_too(monkeypatch):
    graph = sim.GraphFunction(function=lambda: nx.cycle_graph(round(1 / STEP / 10)))
    for step in (1 / 400, 1 / 200):
        monkeypatch.setattr(HERE, "STEP", step)
        run = sim.simulate(game=Linear(), graph=graph, horizon=1)
        assert float(run.q_star[0]) == pytest.approx(3.5 / (20 * step))
        assert run.edges == 2 * round(1 / step / 10)
