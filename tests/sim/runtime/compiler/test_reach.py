"""A kernel gets whatever it may read, however it asks."""

import importlib
import sys

import numba
import numpy as np
import pytest
from numba.extending import intrinsic, overload

import sim
from sim.runtime.compiler.reach import reach_of

SMALL = {"clock": sim.Constant(), "agents": 50, "horizon": 20}
THIRD_PAYS = sim.MatrixGame(A=[[0, 0, 0], [0, 0, 0], [1, 1, 1]])
PACKAGE = """
import numba

@numba.njit
def belief(now, strategy):
    return now.estimate[strategy]
"""


def overloaded(now, strategy):
    raise NotImplementedError


@overload(overloaded)
def instead(now, strategy):
    return lambda now, strategy: now.estimate[strategy]


def by_text(now, strategy):
    return getattr(now, "estimate")[strategy]  # noqa: B009


@intrinsic
def doubled(typing_context, value):
    return value(value), lambda context, builder, signature, given: builder.fadd(*given * 2)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (home := tmp_path / "site-packages").mkdir()
    (home / "beliefs_package.py").write_text(PACKAGE)
    monkeypatch.syspath_prepend(home)
    yield importlib.import_module("beliefs_package").belief
    del sys.modules["beliefs_package"]


@pytest.mark.parametrize("kind", ["overloaded", "installed", "by text"])
def test_a_hidden_helper_gets_the_estimate(kind, installed):
    belief = {"overloaded": overloaded, "installed": installed, "by text": by_text}[kind]

    class Greedy(sim.AgentRule):
        @staticmethod
        def choose(now, agent, own, params):
            return 2 if belief(now, 2) > belief(now, 0) else 0

    run = sim.simulate(
        game=THIRD_PAYS, rule=Greedy(), estimator=sim.Perfect(), graph=sim.Ring(), **SMALL
    )
    assert run.x[-1].values.tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("kernel", "is_whole"),
    [
        (lambda now: np.exp(now.t) + numba.float64(1), True),
        (lambda now: overloaded(now, 0), True),
        (lambda now: doubled(now.t), False),
        (lambda now: by_text(now, 0), False),
        (lambda now, module=sim: module.neighbours(now, 0), False),
    ],
    ids=["libraries", "overload", "intrinsic", "getattr", "whole module"],
)
def test_what_cannot_be_seen_through_may_read_everything(kernel, is_whole):
    assert reach_of(kernel).may_read("channel") != is_whole


def test_a_rule_that_only_weighs_links_gets_its_graph():
    class Degree(sim.AgentRule):
        @staticmethod
        def choose(now, agent, own, params):
            return 0 if len(sim.link_weights(now, agent)) == 4 else 1

    run = sim.simulate(game=THIRD_PAYS, rule=Degree(), graph=sim.Ring(degree=4), **SMALL)
    assert run.x[-1, 0] == 1


def test_a_rule_that_measures_sees_the_payoffs_of_the_instant():
    class Measuring(sim.AgentRule):
        @staticmethod
        def choose(now, agent, own, params):
            return 0 if sim.measure(now, 0) == now.t else 1

    class Rising(sim.Game):
        x0: tuple[float, ...] = (0.5, 0.5)

        @staticmethod
        def payoff(t, q, x, params, out):
            out[0] = t

    assert (
        sim.simulate(game=Rising(), rule=Measuring(), estimator=sim.Perfect(), **SMALL).x[-1, 0]
        == 1
    )


def test_an_instant_estimator_knows_the_population_and_may_decline_for_any_rule():
    class SecondRests(sim.Instant):
        needs_graph = False

        @staticmethod
        def estimate(now, agent, params, out):
            return now.start == 0 and now.stop == 2

    class First(sim.AgentRule):
        @staticmethod
        def choose(now, agent, own, params):
            return now.start

    game = sim.BimatrixGame(A=np.eye(2), B=np.eye(2))
    run = sim.simulate(game=game, rule=First(), estimator=SecondRests(), **SMALL | {"agents": 40})
    assert run.x[-1].values.tolist() == [1, 0, 0.5, 0.5]


def test_a_shared_row_has_its_past():
    class Counting(sim.Delayed):
        @staticmethod
        def update(now, before, table, params):
            table[0, 2] = before[0, 2] + 1

    run = sim.simulate(game=THIRD_PAYS, estimator=Counting(), record_every=1, **SMALL)
    assert run.estimate_error[-1] == 19


def test_the_mean_field_refuses_what_may_draw():
    class Obscure(sim.Communicating):
        @staticmethod
        def update(now, before, table, params):
            table[0, 0] = doubled(1.0)

    with pytest.raises(sim.ModelError, match="cannot be looked into"):
        sim.mean_field(estimator=Obscure())
