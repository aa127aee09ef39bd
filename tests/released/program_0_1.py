"""A program written against popsweep 0.1 (commit 1649fa3). Never edit it: it must keep working.

It uses every public name, a plug-in of each kind, and every command and key. Run it in an
empty folder.
"""

import contextlib
import importlib.metadata
import io
import math
from pathlib import Path

import networkx
import numpy as np

import analysis
import sim

SMALL = {"agents": 120, "horizon": 30, "record_every": 5, "seed": 1}
FAULTS = {"noise": 0.5, "link_failure": 0.1, "period": 2}
RING = "".join(f"n{k};n{(k + 1) % 20}\n" for k in range(20))


@sim.helper
def gain(p, current, target):
    return max(p[target] - p[current], 0.0)


class MyRule(sim.Rule):
    scale: float = 0.001

    monotone = True
    reads_shares = False

    def parameters(self):
        return [self.scale]

    @staticmethod
    def probability(current, target, p, x, params):
        return params[0] * gain(p, current, target)

    @staticmethod
    def storage(p, x, params):
        total = 0.0
        for j in range(len(p)):
            for i in range(len(p)):
                total += x[j] * gain(p, j, i) ** 2
        return params[0] / 2 * total


class Stubborn(sim.Smith):
    """A shipped rule with a probability of its own."""

    @staticmethod
    def probability(current, target, p, x, params):
        return 0.0


class MyClock(sim.Clock):
    reads_dissipation = True

    @staticmethod
    def next_rate(tick, rate, held, dissipation, params):
        return rate / 2 if held == 10 and dissipation < 1 else rate


class MyGame(sim.TaskGame):
    half: float | tuple[float, ...] = 50.0

    def parameters(self):
        return [self.half]

    @staticmethod
    def work_rate(q, x, params):
        return 7 * x * q / (q + params[0])


class MyEstimator(sim.Communicating):
    needs_leaders = False

    def memory(self, strategies):
        return 1

    @staticmethod
    def update(now, held, table, params):
        tasks = len(now.payoffs)
        for agent in range(len(table)):
            heard = sim.neighbours(now, agent)
            table[agent, tasks] = now.tick + now.rng.random()
            for task in range(tasks):
                if now.is_leader[agent] or now.strategies[agent] == task:
                    table[agent, task] = sim.measure(now, task)
                elif len(heard):
                    table[agent, task] = held[heard[0], task]


def my_graph(n, seed, k=4):
    return networkx.connected_watts_strogatz_graph(n, k, 0.2, seed=seed)


def use_python():
    Path("ring.csv").write_text("a title\nwho;whom\n" + RING)
    tasks = {"w": [0.5, 1], "q0": [10, 20], "q_max": 500, "x0": [0.4, 0.6]}
    choices = {
        "game": [
            sim.TrashCollection(R=[3, 4], alpha=0.04, beta=0.9, **tasks),
            sim.MatrixGame(A=[[0, 100], [100, 0]], x0=[0.9, 0.1]),
            MyGame(half=[40, 60], **tasks),
        ],
        "rule": [
            sim.Smith(scale=0.001),
            sim.BNN(scale=0.001),
            sim.CapacitySmith(scale=0.001, capacity=[0.5, 0.6, 0.7]),
            sim.Imitation(scale=0.001),
            sim.Logit(temperature=20),
            MyRule(),
        ],
        "graph": [
            sim.ErdosRenyi(p=0.2, directed=False),
            sim.ErdosRenyi(mean_degree=15),
            sim.BarabasiAlbert(m=3),
            sim.WattsStrogatz(degree=6, rewire=0.2),
            sim.RandomGeometric(mean_degree=20),
            sim.RandomRegular(degree=4),
            sim.Ring(degree=4),
            sim.Grid(),
            sim.Star(),
            sim.Complete(),
            sim.GraphFunction(function=my_graph, arguments={"k": 6}),
            sim.GraphFile(
                path="ring.csv",
                directed=False,
                largest_component=True,
                delimiter="semicolon",
                header=True,
                skip_lines=1,
                encoding="utf-8",
            ),
        ],
        "leaders": [
            sim.RandomLeaders(fraction=0.2),
            sim.DegreeLeaders(fraction=0.2),
            sim.GreedyLeaders(fraction=0.2),
            sim.ListedLeaders(names=[0, "7"]),
        ],
        "estimator": [
            sim.Consensus(path="direct", **FAULTS),
            sim.Predictive(lead=5, smoothing=0.3, path="auto", **FAULTS),
            sim.Gossip(**FAULTS),
            sim.Freshest(**FAULTS),
            sim.OwnTask(**FAULTS),
            sim.Perfect(),
            MyEstimator(**FAULTS),
        ],
        "clock": [
            sim.Adaptive(rate=0.5, gamma=0.9, tau=2, epsilon=0.1, broadcast="instant"),
            sim.PowerLaw(rate=0.5, timescale=10, exponent=0.5),
            sim.Steps(rate=0.5, times=[10], rates=[0.1]),
            MyClock(rate=2),
        ],
    }
    for group, parts in choices.items():
        for part in parts:
            run = sim.simulate(**{"clock": sim.Constant(rate=1), group: part}, **SMALL)
            assert run.q.dims == ("time", "task") and run.x.dims == ("time", "strategy")
            assert run.time.values.tolist() == [0, 5, 10, 15, 20, 25, 30]
            assert np.allclose(run.x.sum("strategy"), 1) and run.switches_per_agent > 0
    assert run.final_rate == 0.25
    assert run.x.sel(strategy=1, time=0) == 1 / 3 and run.q.sel(task=3, time=0) == 300
    assert math.isclose(run.q_star.max(), 94.1007, abs_tol=1e-4)
    others = (
        "rate estimate_error storage antistorage dissipation lyapunov x_star peak rebound tail "
        "cost settling_time descent_time tail_distance tail_amplitude mean_estimate_error "
        "candidates_per_agent rescaled edges mean_lag spectral_radius estimator_path"
    )
    for name in others.split():
        assert run[name].long_name
    assert sim.simulate(rule=Stubborn(), **SMALL).switches_per_agent == 0

    path = sim.mean_field(
        game=MyGame(), rule=MyRule(), clock=sim.Constant(), horizon=3000, record_every=100
    )
    assert np.allclose(path.q[-1], 50, atol=0.1) and np.allclose(path.q_star, 50)
    for mistake, kind in (
        (lambda: sim.Adaptive(gamma=2), ValueError),
        (lambda: sim.simulate(rule=sim.Imitation()), sim.ModelError),
        (lambda: analysis.open_sweep("nowhere"), analysis.StoreError),
    ):
        with contextlib.suppress(kind):
            mistake()
            raise AssertionError("a mistake was accepted")


def popsweep(line, expect=0):
    (command,) = importlib.metadata.entry_points(group="console_scripts", name="popsweep")
    with contextlib.redirect_stdout(io.StringIO()) as text:
        try:
            status = command.load()(line.split())
        except SystemExit as end:
            status = end.code
    assert status == expect, line
    return text.getvalue()


def use_commands():
    small = "agents=120 horizon=30 record_every=5 seeds=2 hydra/launcher=basic"
    faults = "estimator.noise=1 estimator.link_failure=0.1 estimator.period=2"
    for keys in (
        "game=trash_collection game.R=3.5 game.alpha=0.04 game.beta=0.9 game.w=[0.5,1] "
        "game.q0=[1,2] game.q_max=900 game.x0=[0.5,0.5]",
        "game=matrix,rock_paper_scissors,congestion game.A=[[0,1],[1,0]] game.x0=null",
        "rule=smith,bnn,imitation,capacity_smith,logit rule.scale=0.01 rule.capacity=0.9 "
        "rule.temperature=5 clock=constant",
        "graph=erdos_renyi graph.p=0.3 graph.directed=false",
        "graph=erdos_renyi,barabasi_albert,watts_strogatz,random_geometric,random_regular,ring,"
        "grid,star,complete graph.mean_degree=20 graph.m=3 graph.degree=6 graph.rewire=0.2",
        "graph=file graph.path=ring.csv graph.directed=false graph.largest_component=true "
        "graph.delimiter=semicolon graph.header=true graph.skip_lines=1 graph.encoding=utf-8",
        "graph=networkx graph._target_=networkx.powerlaw_cluster_graph +graph.m=3 +graph.p=0.2",
        "leaders=random,degree,greedy,listed leaders.fraction=0.2 leaders.names=[1,2]",
        f"estimator=consensus,own_task,gossip,freshest,predictive,perfect {faults} "
        "estimator.lead=3 estimator.smoothing=0.2 estimator.path=direct",
        "clock=adaptive,constant,power_law,steps clock.rate=0.5 clock.gamma=0.9 clock.tau=2 "
        "clock.epsilon=1 clock.broadcast=instant clock.timescale=5 clock.exponent=2 "
        "clock.times=[3] clock.rates=[0.1]",
        "limits.cells=5 limits.runs=50 limits.memory_gb=1 limits.disk_gb=1 clock.tau=range(1,4)",
        "hydra/launcher=joblib hydra.launcher.n_jobs=1 --multirun",
        "hydra/launcher=serial -m",
        "hydra/launcher=slurm hydra.launcher.partition=short hydra.launcher.mem_gb=2",
        "hydra/launcher=submitit_slurm hydra.launcher.timeout_min=60",
    ):
        assert "to compute" in popsweep(f"sweep {small} {keys} --dry-run")
    every = "paper,rates,grid,topology,placement,prediction,best_clock,best_predictive"
    popsweep(f"sweep experiment={every} seeds=1 --dry-run")

    Path("mine/clock").mkdir(parents=True)
    Path("mine/clock/slow.yaml").write_text("_target_: sim.Constant\nrate: 0.1\n")
    Path("mine/theirs.py").write_text("import sim\nclass Same(sim.Smith):\n    pass\n")
    Path("mine/study.yaml").write_text(
        "defaults:\n  - override /clock: slow\nrule: {_target_: theirs.Same}\n"
        "cases:\n  ring: [graph=ring]\n  star: [graph=star]\n"
        "hydra:\n  sweeper:\n    params:\n      clock.rate: 0.1,1\n"
    )
    more = "name=one output=out first_seed=3 mean_field=true bisect=1 paper_figures=null"
    popsweep(f"sweep experiment=mine/study.yaml --config-dir mine -cd mine {small} {more}")
    sweep = analysis.open_sweep("out/one")
    assert sweep.q.dims == ("cell", "seed", "time", "task") and sweep.done.all()
    assert sweep.seed.values.tolist() == [3, 4] and sweep.q_mean_field.notnull().all()
    assert sweep.cells.select({"clock.rate": 0.1}, case="ring").sizes["cell"] == 1
    assert set(sweep.cost.cells.unstack().dims) == {"case", "clock.rate", "seed"}
    for line in ("analyze out/one", "figures out", "status out", "verify out/one --sample 2"):
        popsweep(line)
    for name in ("metrics.csv", "summary.csv", "report.html", "figures/trajectories.pdf"):
        assert Path("out/one", name).exists()
    popsweep("clean out --dry-run")
    popsweep("clean out --replaced")
    search = "tune.metric=cost tune.limits.peak=999 tune.trials=2 tune.batch=2 tune.holdout_seeds=2"
    popsweep(f"tune {small} {search} clock.gamma=interval(0.8,0.9)")
    popsweep("sweep experiment=outputs/tune/best.yaml --dry-run")
    assert "Critical rate" in popsweep(f"advise {small} seeds=1 bisect=1")
    assert popsweep("--version").startswith("popsweep ")
    popsweep("--help")
    popsweep("sweep seeds=0", expect=2)


if __name__ == "__main__":
    use_python()
    use_commands()
    print("all used")
