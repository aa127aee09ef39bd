"""A program written against release 3 (commit ac2d40d). Never edit it: it must keep working.

It uses every name, argument, command and key that the release added. Run it in an empty folder.
"""

import contextlib
import importlib.metadata
import io
import math
from pathlib import Path

import matplotlib
import networkx
import numpy as np

import popsweep as ps

SMALL = {"agents": 121, "horizon": 30, "record_every": 5, "seed": 1}
STEADY = {"clock": ps.Constant(), **SMALL}
HAWKS = ps.MatrixGame(A=[[-1, 2], [0, 1]], strategy_names=["hawk", "dove"], self_play=False)


class Catch(ps.Game):
    x0: tuple[float, ...] = (0.9, 0.1)
    q0: tuple[float, ...] = (1.0,)

    @staticmethod
    def payoff(t, q, x, params, out):
        out[0], out[1] = q[0], 0.4

    @staticmethod
    def drift(t, q, x, params, out):
        out[0] = 0.05 * q[0] * (1 - q[0] - x[0])

    def observe(self, t, q, x, p):
        return {"catch": q[:, 0] * x[:, 0]}


class Restless(ps.AgentRule):
    def memory(self, strategies):
        return 1

    @staticmethod
    def choose(now, agent, own, params):
        mine = now.strategies[agent]
        has_lost, own[0] = now.estimate[mine] < own[0], now.estimate[mine]
        is_late = now.t > 20 and len(now.q) + len(now.x) > 0
        return now.rng.integers(now.start, now.stop) if has_lost or is_late else mine


class Envious(ps.AgentRule):
    @staticmethod
    def choose(now, agent, own, params):
        other = ps.draw_neighbour(now, agent)
        if other < 0 or len(ps.neighbours(now, agent)) != len(ps.link_weights(now, agent)):
            return now.strategies[agent]
        is_better = ps.payoff_of(now, other) > ps.payoff_of(now, agent)
        return now.strategies[other if is_better else agent]


class Weighing(ps.Communicating):
    @staticmethod
    def update(now, before, table, params):
        for agent in range(len(table)):
            heard, weights = ps.neighbours(now, agent), ps.link_weights(now, agent)
            for task in range(len(now.payoffs)):
                if now.is_leader[agent]:
                    table[agent, task] = ps.measure(now, task)
                elif len(heard):
                    table[agent, task] = (before[heard, task] * weights).sum() / weights.sum()


class Jittery(ps.Constant):
    @staticmethod
    def wait(is_first, rng, params):
        return 0.5 + rng.random()


def weighted_ring(n):
    graph = networkx.cycle_graph(n)
    networkx.set_edge_attributes(graph, {edge: 1 + edge[0] % 3 for edge in graph.edges}, "weight")
    return graph


def use_parts():
    Path("weighted.csv").write_text(
        "source,target,weight\n" + "".join(f"{k},{(k + 1) % 20},{k + 1}\n" for k in range(20))
    )
    Path("contacts.csv").write_text(
        "time,a,b,length\n" + "".join(f"{20 * k},{k},{(k + 1) % 9},40\n" for k in range(9))
    )
    choices = {
        "rule": [ps.AnchoredLogit(temperature=5, period=10), Restless()],
        "graph": [
            ps.Lattice(degree=8),
            ps.GraphFunction(function=weighted_ring, weights=True),
            ps.GraphFile(path="weighted.csv", weights=True),
            ps.Contacts(path="contacts.csv", columns=[0, 1, 2, 3], duration=True, dates="numbers"),
        ],
        "estimator": [
            ps.Trimmed(trim=1),
            ps.Tracking(level_gain=0.3, trend_gain=0.01, lead=5),
            Weighing(link_failure=0.1),
        ],
        "wiring": [
            ps.AsDrawn(),
            ps.Downhill(keep=2),
            ps.Shortcuts(count=2, reach=3, listeners=1),
            ps.Weighted(slope=0.5, noise=0),
        ],
        "faults": [
            ps.NoFaults(),
            ps.Liars(fraction=0.05, claim=[100, 0, 0], start=3),
            ps.Blinded(fraction=0.5),
            ps.Stubborn(names=[0, 1]),
        ],
    }
    for group, parts in choices.items():
        for part in parts:
            run = ps.simulate(**{group: part}, **STEADY)
            assert np.allclose(run.x.sum("strategy"), 1) and run.switches_per_agent > 0
    assert run.struck == 2 and "cut_off" in run and run.least_lag <= run.mean_lag

    clocks = [ps.Constant(waiting=law, stages=3) for law in ("erlang", "periodic", "synchronous")]
    for clock in [*clocks, Jittery()]:
        assert ps.simulate(clock=clock, **SMALL).switches_per_agent > 0
    auto = ps.Smith(scale="auto")
    run = ps.simulate(game=Catch(), rule=auto, tolerance=1e-6, **STEADY)
    assert run.catch.dims == ("time",) and run.catch_mean > 0 < run.catch_tail

    local = {"game": HAWKS, "graph": ps.Lattice(), "snapshots": 3, "start": [0] * 60 + [1] * 61}
    imitation = ps.ImitateNeighbour(update="fermi", total=True, temperature=2, scale=1, selection=0)
    for rule in imitation, Envious():
        run = ps.simulate(rule=rule, **local, **STEADY)
        assert run.agent_strategy.shape == (3, 121) and np.isfinite(run.mean_payoff_tail)
    assert ps.plot_network(run).axes


def use_theory():
    ring = {"graph": ps.Ring(degree=4), "agents": 40, "seed": 1}
    network = ps.design_network(wiring=ps.Shortcuts(count=2), leaders=ps.RandomLeaders(), **ring)
    assert network.number_of_edges() == 162 and max(lag for _, lag in network.nodes(data="lag"))
    assert ps.design_network(wiring=ps.Weighted(), estimator=ps.Consensus(noise=1), **ring)
    assert ps.simulate(graph=network, leaders=ps.MarkedLeaders(), horizon=5).edges == 162
    parts = {"wiring": ps.Downhill(), "tolerance": 1e-6, **ring}
    field = ps.mean_field(faults=ps.Stubborn(), start=[0, 1] * 20, horizon=20, **parts)
    assert field.x[0].values.tolist() == [0.5, 0.5, 0]
    assert 0 < ps.critical_rate(stages=2, **parts).rate < math.inf

    fermi = ps.Fermi(temperature=1)
    exact = ps.fixation(game=HAWKS, rule=fermi, agents=10, mutant=0, resident=1)
    assert np.isclose(exact.log_probability, np.log(exact.probability)) and exact.error == 0
    local = {"rule": ps.ImitateNeighbour(update="death_birth"), "graph": ps.Ring()}
    sampled = ps.fixation(game=HAWKS, agents=8, runs=500, seed=2, **local)
    assert sampled.error > 0 and sampled.time > 0 and sampled.method != exact.method
    law = ps.stationary_law(game=HAWKS, rule=ps.Logit(temperature=1), agents=9, relative_rates=[1])
    assert np.isclose(law.probability.sum(), 1) and law.counts.shape == (10, 2)
    assert ps.plot_stationary(law).axes


def popsweep(line):
    (command,) = importlib.metadata.entry_points(group="console_scripts", name="popsweep")
    with contextlib.redirect_stdout(io.StringIO()) as text:
        try:
            status = command.load()(line.split())
        except SystemExit as end:
            status = end.code
    assert status == 0, line
    return text.getvalue()


def use_sweeps():
    small = "agents=121 horizon=30 record_every=5 seeds=2 hydra/launcher=basic"
    Path("cases.csv").write_text("case,graph,graph.degree\nsparse,ring,4\nfull,complete,\n")
    Path("long.csv").write_text("me,you,gain\nC,C,3\nC,D,0\nD,C,5\nD,D,1\n")
    for keys in (
        "wiring=as_drawn,downhill,shortcuts,weighted wiring.keep=1 wiring.count=2 wiring.reach=3 "
        "wiring.listeners=1 wiring.slope=1 wiring.noise=1",
        "faults=none,liars,blinded,stubborn faults.fraction=0.1 faults.start=3 faults.claim=9",
        "estimator=trimmed,tracking estimator.trim=2 estimator.level_gain=0.1 "
        "estimator.trend_gain=0.01 estimator.lead=3",
        "clock=constant clock.waiting=erlang,periodic clock.stages=4 tolerance=1e-6 snapshots=2",
        "rule=anchored_logit,imitate_neighbour rule.period=9 rule.update=best rule.total=true "
        "rule.selection=0 graph=lattice graph.degree=8 clock=constant",
        "game=matrix game.A=long.csv game.columns=[0,1,2] game.pairs=false game.decimal=point "
        "game.encoding=utf-8 game.self_play=false",
        "graph=file graph.path=weighted.csv graph.weights=weight",
        "cases=cases.csv cases_encoding=utf-8 metric=peak goal=minimise",
        "clock.gamma=0.8,0.9 clock.tau=1,2 zip=[clock.gamma,clock.tau] draw_first=[a]",
        "clock.gamma=interval(0.8,0.9) samples=4 sampler=latin sampler_seed=1",
        "experiment=faults,sensitivity,waiting,wiring",
    ):
        assert "to compute" in popsweep(f"sweep {small} {keys} --dry-run")

    sampled = "clock.tau=tag(log,interval(0.1,5)) samples=4 sensitivity=true trajectories=false"
    popsweep(f"sweep {small} {sampled} name=sampled question=Which? lead_figure=effects")
    assert "total_high" in Path("outputs/sampled/sensitivity.csv").read_text()
    for name, more in ("a", "precision=0.5 max_seeds=4"), ("b", "estimator=freshest"):
        popsweep(f"sweep {small} clock.gamma=0.8,0.9 {more} name={name}")
    assert "seeds_planned" in ps.open_sweep("outputs/a") and Path("outputs/a/effects.csv").exists()
    assert "They share 2" in popsweep("compare outputs/a outputs/b --metric peak --csv both.csv")
    assert "popsweep" in popsweep("completion bash") and Path("both.csv").exists()

    finite = "game=hawk_dove rule=fermi rule.mutation=0.01 rule.temperature=1,2 estimator=perfect"
    keys = f"{small} {finite} clock=constant agents=8 fixation=true stationary=true name=finite"
    stored = ps.sweep(*keys.split())
    assert stored.fixation_probability.dims == ("cell", "mutant", "resident")
    assert np.allclose(stored.stationary_probability.sum("state"), 1)
    assert ps.plot_fixation(stored).axes and ps.plot_invasions(stored).axes


if __name__ == "__main__":
    matplotlib.use("agg")
    use_parts()
    use_theory()
    use_sweeps()
    print("all used")
