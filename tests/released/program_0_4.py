"""A program written against release 4 (commit 9993242). Never edit it: it must keep working.

It uses every name, argument, command and key that the release added. Run it in an empty folder.
"""

import contextlib
import importlib.metadata
import io
import pickle
from pathlib import Path

import matplotlib
import networkx
import numpy as np

import popsweep as ps

SMALL = ps.Model(agents=120, horizon=30, record_every=5, clock=ps.Constant(rate=0.5))
HAWKS = ps.MatrixGame(A=[[-1, 2], [0, 1]], strategy_names=["hawk", "dove"], self_play=False)
LINKS = [("home", "work", 10, 20, 1, 1), ("home", "work", 30, 30, 1, 1)]


class Volunteer(ps.GroupGame):
    def group_payoff(self, strategy, partners):
        return 0.75 if strategy == 0 else float(partners[0] > 0)


class Tiring(ps.Clock):
    def memory(self, strategies):
        return 1

    @staticmethod
    def heed(now, agent, own, params):
        own[0] += 1
        return 1 / own[0] if now.estimate.max() > 0 else 0.0


def use_models():
    larger = SMALL.replace(agents=150, horizon=None)
    assert (larger.agents, larger.horizon, SMALL.agents) == (150, 20_000, 120)
    assert larger == larger.replace() and hash(larger) == hash(larger.replace())
    assert ps.simulate(SMALL, seed=1, horizon=10).time[-1] == 10
    assert ps.simulate(SMALL, graph=networkx.cycle_graph(40)).edges == 80
    assert ps.mean_field(SMALL, seed=1).x.shape == (7, 3)
    patient = ps.Patient(rate=0.5, lead=100, gamma=0.3, recovery=1000, tolerance=0)
    for clock in patient, Tiring():
        run = ps.simulate(SMALL, clock=clock, snapshots=2)
        assert run.clock_memory.dims == ("snapshot", "agent", "clock_slot")


def use_teams():
    Path("times.csv").write_text(",dove,hawk\ndove,0,3\nhawk,1,0\n")
    zealots = ps.Kind(fraction=0.1, relative_rate=0, strategy=0)
    kinds = {"zealots": zealots, "noisy": ps.Kind(fraction=0.2, noise=1, rule=ps.Logit())}
    run = ps.simulate(SMALL, kinds=kinds, snapshots=2)
    assert np.allclose(run.x_kind.sum("kind"), run.x) and run.agent_kind.max() == 2
    for travel in 2, [[0, 1], [3, 0]], "times.csv", {"path": "times.csv", "header": True}:
        model = SMALL.replace(game=HAWKS, rule=ps.Smith(scale=0.3), travel=travel)
        run = ps.simulate(model)
        assert np.allclose(run.x.sum("strategy") + run.travelling, 1)
    assert model.travel == ((0, 1), (3, 0))
    run = ps.simulate(SMALL, faults=ps.Crashed(fraction=0.05, start=5, stop=20))
    assert np.allclose(run.x.sum("strategy").sel(time=[0, 10, 30]), [1, 0.95, 1])
    sparing = ps.Consensus(latency=[0, 2], threshold=1, quantum=0.5)
    assert ps.simulate(SMALL, estimator=sparing).messages < ps.simulate(SMALL).messages


def use_steering():
    run = ps.Simulation(SMALL, seed=1)
    run.advance(10)
    twin, other = pickle.loads(pickle.dumps(run.copy())), run.copy(seed=2)
    twin.advance(20)
    assert twin.result().cost == ps.simulate(SMALL, seed=1).cost
    other.advance(5, rate=0.1, incentive=[0, 0, 50])
    assert other.t == 15 and other.q.shape == other.x.shape == other.p.shape == (3,)
    assert other.cost_since(10) > 0 and other.model == SMALL
    field = ps.Simulation(SMALL, seed=1, mean_field=True)
    field.advance(5)
    assert np.isclose(field.x.sum(), 1)

    environment = ps.Environment(SMALL, control="incentive", every=15, most=5, mean_field=False)
    observation, info = environment.reset(seed=1)
    assert environment.observation_space.contains(observation) and info["t"] == 0
    *_, is_over, info = environment.step(environment.action_space.sample())
    assert not is_over and environment.simulation.t == info["t"] == 15


def use_roads():
    Path("links.csv").write_text("from,to,capacity,free_flow_time\n1,2,10,20\n1,2,30,30\n")
    Path("trips.csv").write_text("origin,destination,trips\n1,2,40\n")
    informed = {"estimator": ps.Perfect(), "clock": ps.Constant(rate=0.2), "horizon": 20}
    game = ps.Roads(network=LINKS, trips={("home", "work"): 20}, nodes={"home": (0, 0)})
    run = ps.simulate(game=game, **informed)
    assert np.allclose(run.link_flow_star, 10) and run.price_of_anarchy > 1
    assert run.total_time_optimum < run.total_time_equilibrium < run.total_time_peak
    assert run.link_flow.dims == run.link_time.dims == run.link_capacity.dims == ("link",)
    settings = {"first_thru_node": 1, "encoding": "utf-8", "tolls": "marginal", "demand": 1.5}
    read = ps.Roads(network="links.csv", trips="trips.csv", **settings)
    for game in read, ps.GridCity(side=3, seed=1):
        assert ps.simulate(game=game, agents=200, **informed).total_time_tail > 0


def use_theory():
    coordination, replicator = ps.MatrixGame(A=[[3, 0], [0, 1]]), ps.Imitation(scale=0.3)
    found = ps.basins(coordination, replicator, samples=40, seed=1)
    assert np.isclose(found.share.sum() + found.unresolved, 1) and found.cycling == 0
    assert ps.phase_portrait(coordination, replicator, basins=found).lines
    flow = ps.vector_field(coordination, replicator, [0.5, 0.5], relative_rates=[2])
    assert np.allclose(flow, [0.15, -0.15])
    assert ps.rest_points(Volunteer(size=3, x0=[0.5, 0.5]), ps.Smith(scale=1)).sizes["point"] == 1
    ends = {"start": [0, 8], "target": [8, 0]}
    time = ps.hitting_time(game=coordination, rule=ps.Logit(temperature=1), **ends)
    assert np.isclose(np.log(time.time), time.log_time)

    fermi = ps.Fermi(temperature=1)
    risk = ps.CollectiveRisk(size=4, threshold=2, cost=0.1, risk=0.9)
    for game in risk, ps.PublicGoods(size=4, factor=2, cost=1):
        chance = ps.fixation(game=game, rule=fermi, agents=10, mutant="defect", resident=0)
        assert 0 < chance.probability < 1
    assert ps.fixation(game=HAWKS, rule=ps.Moran(selection=0.1), agents=9, mutants=3).time > 0
    births = ps.ImitateNeighbour(update="birth_death")
    assert ps.fixation(game=HAWKS, rule=births, graph=networkx.star_graph(4)).error == 0
    repeated = ps.RepeatedGame(strategies=["TFT", "ALLD", [1, 0.3, 1, 0.3]], error=0.02)
    law = ps.rare_mutation_law(game=repeated, rule=fermi, agents=20, seed=1)
    assert np.isclose(law.probability.sum(), 1) and law.log_fixation.shape == (3, 3)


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
    Path("stamps.csv").write_text("time,a,b\n23:59:00,1,2\n00:00:00,2,3\n00:01:00,3,1\n")
    Path("kinds.sif").write_text("a likes b\nb likes c\nc likes a\na shuns c\n")
    for keys in (
        "clock=patient clock.lead=9 clock.gamma=0.5 clock.recovery=99 clock.tolerance=0",
        "faults=crashed faults.fraction=0.01 faults.start=3 faults.stop=9 travel=0,2",
        "estimator.latency=[0,2] estimator.threshold=1 estimator.quantum=0.5",
        "kinds.odd.fraction=0.1 kinds.odd.rule=logit kinds.odd.rule.temperature=5 "
        "kinds.odd.relative_rate=2 kinds.odd.noise=1 kinds.odd.strategy=0",
        "game=braess,grid_city game.tolls=none,marginal game.side=3 game.seed=1 game.demand=1",
        "game=roads game.network=links.csv game.trips=trips.csv game.first_thru_node=1",
        "game=public_goods,collective_risk game.size=4 game.cost=0.5 game.factor=2 game.risk=0.5 "
        "game.threshold=2 rule=moran rule.selection=0.2 clock=constant",
        "game=repeated game.error=0.02 game.strategies=[TFT,WSLS]",
        "graph=contacts graph.path=stamps.csv graph.ordered=true leaders.fraction=0.4",
        "graph=file graph.path=kinds.sif graph.relation=likes leaders.fraction=0.4",
    ):
        assert "to compute" in popsweep(f"sweep {small} {keys} --dry-run")
    assert "to compute" in popsweep("sweep experiment=patient,roads,teams --dry-run")
    assert "clock.recovery" in popsweep("sweep clock=patient --help")

    keys = f"{small} rest_points=true basins=20 rare_mutation=true labels.cost=Gap column_width=3"
    informed = SMALL.replace(game=HAWKS, rule=ps.Fermi(temperature=1), estimator=ps.Perfect())
    stored = ps.sweep(informed, *keys.split(), "name=studies", "rule.temperature=1,2")
    assert stored.rest_point_x.dims == ("cell", "rest_point", "strategy")
    assert np.allclose(stored.rare_mutation_probability.sum("strategy"), 1)
    assert {"basins", "bifurcation"} <= ps.standard_figures(stored).keys()
    popsweep("analyze outputs/studies labels.cost=Shortfall column_width=3.4")
    assert "Shortfall" in Path("outputs/studies/summary.tex").read_text()


if __name__ == "__main__":
    matplotlib.use("agg")
    use_models()
    use_teams()
    use_steering()
    use_roads()
    use_theory()
    use_sweeps()
    print("all used")
