"""A program written against popsweep 0.2 (commit 4e94485). Never edit it: it must keep working.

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

SMALL = {"agents": 120, "horizon": 30, "record_every": 5, "seed": 1}
STEADY = {"clock": ps.Constant(), **SMALL}
ZEEMAN = ps.MatrixGame(A=[[0, 6, -4], [-3, 0, 5], [-1, 3, 0]], strategy_names=["a", "b", "c"])


class Fishery(ps.Game):
    wage: float = 0.4
    tolerance: float = 0.5
    x0: tuple[float, ...] = (0.9, 0.1)
    q0: tuple[float, ...] = (1.0,)
    strategy_names: tuple[str, ...] = ("fish", "rest")
    state_names: tuple[str, ...] = ("stock",)

    yardstick_name = "shortage"

    def parameters(self):
        return [self.wage]

    @staticmethod
    def payoff(t, q, x, params, out):
        out[0], out[1] = q[0], params[0]

    @staticmethod
    def drift(t, q, x, params, out):
        out[0] = 0.05 * q[0] * (1 - q[0] - x[0])

    def bounds(self):
        return 0.0, 1.0

    def equilibrium(self):
        return [self.wage], [1 - self.wage, self.wage]

    def yardstick(self, q, x, p):
        return 1 - q[:, 0]

    def antistorage(self, q, x):
        return np.zeros(len(x))


class Hearsay(ps.Instant):
    @staticmethod
    def estimate(now, agent, params, out):
        heard = ps.neighbours(now, agent)
        now.shares[now.strategies[heard[int(now.rng.random() * len(heard))]]] = 1
        ps.payoffs_if(now, now.shares, out)
        return now.t >= 0 and len(now.q) + len(now.x) >= len(now.payoffs)


class Timid(ps.Smith):
    @staticmethod
    def probability(current, target, p, x, params):
        return params[0] / 2 * max(p[target] - p[current], 0.0)


def use_parts():
    Path("contacts.txt").write_text("".join(f"{20 * k} {k} {(k + 1) % 9}\n" for k in range(9)))
    Path("game.csv").write_text(",hawk,dove\nhawk,-1,2\ndove,0,1\n")
    Path("ring.gml").write_text("\n".join(networkx.generate_gml(networkx.cycle_graph(12))))
    choices = {
        "game": [
            ps.SharedTasks(effort=[[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.5, 0.5, 0]], G=None),
            ps.TrashCollection(change_times=[10], change_w=[[1, 1, 1]]),
        ],
        "rule": [
            ps.BestResponse(ties="stick", tolerance=0.1, mutation=0.01),
            ps.Fermi(temperature=5),
            ps.Smith(scale="auto"),
        ],
        "graph": [
            ps.Moving(speed=0.01, range=0.3, turning=0.1),
            ps.Contacts(path="contacts.txt", time_per_tick=20, columns=[0, 1, 2]),
            ps.GraphFile(path="ring.gml", format="gml", limit_mb=1),
        ],
        "leaders": [ps.RandomLeaders(relative_rate=3)],
        "estimator": [
            ps.Delayed(delay=2),
            ps.Sample(size=3, per_strategy=True),
            ps.Neighbourhood(),
            Hearsay(),
        ],
    }
    for group, parts in choices.items():
        for part in parts:
            run = ps.simulate(**{group: part}, **STEADY)
            assert np.allclose(run.x.sum("strategy"), 1) and run.switches_per_agent > 0
    for name in ("b", "b_star", "q_tail", "x_tail", "q_nearest", "x_nearest", "unreached"):
        assert run[name].long_name
    assert ps.simulate(rule=Timid(), clock=ps.Adaptive(floor=0.1, restart=5), **SMALL).cost > 0

    auto = ps.Smith(scale="auto")
    run = ps.simulate(game=Fishery(), rule=auto, **STEADY)
    assert run.task_name.values.tolist() == ["stock"] and np.allclose(run.b_star, 0.6)
    assert run.p.dims == ("time", "strategy") and run.attrs["yardstick"] == "shortage"
    assert ps.simulate(game=ps.TrafficTolls(speed=0.02), rule=auto, **STEADY).q.min() >= 0
    read = ps.MatrixGame(A="game.csv")
    assert read.strategy_names == ("hawk", "dove") and read.A == ((-1, 2), (0, 1))
    sexes = ps.BimatrixGame(A=[[3, 0], [0, 2]], B=[[2, 0], [0, 3]], population_names=["x", "y"])
    clock = ps.Constant(relative_rates=[1, 2])
    run = ps.simulate(game=sexes, rule=[auto, ps.Logit(temperature=1)], clock=clock, **SMALL)
    assert run.population.values.tolist() == [1, 1, 2, 2] and run.population_name[2] == "y"
    return run


def use_theory(run):
    network = {"graph": ps.Complete(), "leaders": ps.RandomLeaders(), "agents": 100, "seed": 1}
    field = ps.mean_field(estimator=ps.Consensus(), clock=ps.Constant(), horizon=30, **network)
    assert field.estimate_error.max() > 0
    limit = ps.critical_rate(estimator=ps.Consensus(), relative_rates=[1], **network)
    assert 0 < limit.rate < math.inf and limit.period > 0 and str(limit)
    replicator = ps.Imitation(scale=0.1)
    points = ps.rest_points(ZEEMAN, replicator, relative_rates=[1])
    assert points.attrs["complete"] and not points.on_continuum.any() and points.is_nash.sum() == 3
    assert (points.stability == "stable").sum() == 2 and points.eigenvalues.dims[0] == "point"
    assert np.isclose(ps.rest_points(game=Fishery(), rule=ps.Smith(scale=0.5)).q, 0.4).any()
    path = ps.simulate(game=ZEEMAN, rule=replicator, estimator=ps.Perfect(), **STEADY)
    ax = ps.phase_portrait(ZEEMAN, replicator, runs=[path], relative_rates=[1])
    assert ps.phase_portrait(ZEEMAN, replicator, runs=path, ax=ax) is ax
    assert ps.plot_trajectories(run).axes and ps.plot_composition(run).axes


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
    small = "agents=120 horizon=30 record_every=5 seeds=2 hydra/launcher=basic"
    rules = [ps.Smith(scale="auto"), ps.BNN(scale="auto")]
    found = ps.sweep(*small.split(), "game.wage=0.2,0.4", Fishery(), rule=rules, config_dir=".")
    assert found.cells.select(rule="BNN").sizes["cell"] == 2 and found.done.all()
    assert ps.plot_ranking(found).axes and "trajectories" in ps.standard_figures(found)
    assert ps.open_sweep("outputs/sweep").command.values[0].startswith("popsweep sweep")
    assert Path("outputs/sweep/states.csv").exists() and Path("outputs/index.html").exists()
    with contextlib.suppress(ps.StoreError):
        ps.open_sweep("nowhere")
        raise AssertionError("a missing sweep was opened")

    for keys in (
        "game=hawk_dove,stag_hunt,zeeman,tolls,shared_tasks,bimatrix rule.mutation=0.01",
        "game=matrix game.A=game.csv game.strategy_names=[h,d] rule.scale=auto",
        "game=bimatrix game.A=game.csv game.B=game.csv game.population_names=[a,b]",
        "game=owner_intruder rules.intruders=logit rules.intruders.temperature=1/3 "
        "clock.relative_rates=[1,5] leaders.relative_rate=2",
        "game.change_times=[5] game.change_w=[[1,1,1]] clock.floor=0.1 clock.restart=5",
        "rule=best_response,fermi rule.ties=lowest rule.tolerance=0 clock=constant",
        "graph=moving graph.speed=0.01 graph.range=0.3 graph.turning=0.1",
        "graph=contacts graph.path=contacts.txt graph.time_per_tick=40 graph.columns=[0,1,2]",
        "graph=file graph.path=ring.gml graph.format=gml",
        "estimator=delayed,sample,neighbourhood estimator.delay=3 estimator.size=2 "
        "estimator.per_strategy=true",
        "limits.ticks=99 limits.rings=1e9 limits.input_mb=1 limits.yaml_depth=9 "
        "limits.yaml_entries=9999 hydra.sweep.dir=elsewhere",
        "experiment=demand,mobility,literature",
    ):
        assert "to compute" in popsweep(f"sweep {small} {keys} --dry-run")
    assert "agents: 120" in popsweep(f"sweep {small} --cfg job --resolve")
    popsweep(f"sweep {small} seeds=1 graph=complete mean_field=network stability=true name=t")
    theory = ps.open_sweep("outputs/t")
    assert theory.stability_limit > 0 and theory.cost_mean_field > 0 and "loop_gain" in theory
    assert "--no-browser" in popsweep("explore --help") and "--port" in popsweep("explore -h")


if __name__ == "__main__":
    matplotlib.use("agg")
    use_theory(use_parts())
    use_sweeps()
    print("all used")
