"""Sioux Falls against its published flows, a bare loop and AequilibraE; and many populations.

POPSWEEP_ROADS names a folder with the TNTP files of Transportation Networks for Research.
"""

import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np

import sim
from benchmarks.measure import Row, metered, side_by_side, speedup, standard_errors_apart
from sim.parts.games.roads.layout import layout_of
from sim.runtime.compiler.arrays import Vector

_DRIVERS = 360_600
_TICKS = 1000
_RATE = 0.1
_SCALE = 0.02
_DELAY = 10
_ALONE = """
import sys, sim
from benchmarks.roads import everyone_drives, sioux_falls
sim.simulate(everyone_drives(sioux_falls()))
"""


def _file(kind: str) -> Path:
    return Path(os.environ["POPSWEEP_ROADS"]).resolve() / f"SiouxFalls_{kind}.tntp"


def sioux_falls() -> sim.Roads:
    """Return the road network of Sioux Falls."""
    files: dict[str, Any] = {"network": _file("net"), "trips": _file("trips")}
    return sim.Roads(**files)


def everyone_drives(game: sim.Roads) -> sim.Model:
    """Return the model in which every trip has an agent."""
    parts: dict[str, Any] = {"rule": sim.Smith(scale=_SCALE), "clock": sim.Constant(rate=_RATE)}
    late = sim.Delayed(delay=_DELAY)
    return sim.Model(game=game, estimator=late, agents=_DRIVERS, horizon=_TICKS, **parts)


def roads() -> Iterator[Row]:
    """Check and time the runs on Sioux Falls."""
    if "POPSWEEP_ROADS" not in os.environ:
        yield Row("Sioux Falls", "not run", "POPSWEEP_ROADS names its folder", False)
        return
    game = sioux_falls()
    published = np.loadtxt(_file("flow"), skiprows=1)
    off = np.abs(game.constant_values()["link_flow_star"] / published[:, 2] - 1).max()
    yield Row(
        "Sioux Falls' equilibrium, against the published flows", f"{off:.1e}", "≤ 0.1%", off <= 1e-3
    )
    slow = sim.simulate(game=game, estimator=sim.Delayed(delay=5), clock=sim.Constant(rate=0.03))
    off = abs(slow.total_time_tail.item() / (published[:, 2] @ published[:, 3]) - 1)
    yield Row(
        "Its total time at rate 0.03, with the defaults", f"{off:.2%} off", "≤ 0.3%", off <= 3e-3
    )
    yield _against_bare_loop(game)
    peak = metered([sys.executable, "-c", _ALONE], Path(__file__).parents[1]).gigabytes
    yield Row("Their memory", f"{peak:.2f} GB", "< 1 GB", peak < 1)
    yield _against_aequilibrae(game)


def _against_bare_loop(game: sim.Roads) -> Row:
    model = everyone_drives(game)
    layout = game.layout
    times = [list[float](), list[float]()]
    first = game.populations.first
    trips = layout.demand.trips.astype(int)
    arrays = first, game.populations.of_strategy, *layout.routes, *layout.demand.curves

    def bare(seed: int) -> None:
        times[1].append(_every_ring(np.random.default_rng(seed), first[:-1].repeat(trips), *arrays))

    ours, theirs = side_by_side(
        lambda seed: times[0].append(sim.simulate(model, seed=seed).total_time_tail.item()),
        bare,
        rounds=9,
    )
    apart = standard_errors_apart(*times)
    remark = f"; total times {apart:.1f} s.e. apart"
    row = speedup("360,600 drivers, against a bare loop", ours, theirs, 3, remark)
    return row._replace(met=row.met and apart < 4)


@numba.njit(cache=True)
def _every_ring(
    rng: Any, routes: Any, first: Any, pairs: Any, starts: Any, links: Any, *curves: Any
) -> float:
    """Return the mean total time over the last fifth. Routes' times are summed once a tick."""
    free, delay, capacity, power = curves
    flows = np.zeros(len(free))
    history = np.zeros((_DELAY + 1, len(pairs)))
    total = 0.0
    for route in routes:
        flows[links[starts[route] : starts[route + 1]]] += 1
    for tick in range(1, _TICKS + 1):
        known = history[tick % (_DELAY + 1)]
        for _ in range(rng.poisson(_RATE * len(routes))):
            driver = int(rng.random() * len(routes))
            mine = routes[driver]
            gains = 0.0
            start = first[pairs[mine]]
            stop = first[pairs[mine] + 1]
            for other in range(start, stop):
                gains += _SCALE * max(known[mine] - known[other], 0.0)
            mark = rng.random() * max(gains, 1.0)
            for other in range(start, stop if mark < gains else start):
                mark -= _SCALE * max(known[mine] - known[other], 0.0)
                if mark < 0:
                    for leg in range(starts[mine], starts[mine + 1]):
                        flows[links[leg]] -= 1
                    for leg in range(starts[other], starts[other + 1]):
                        flows[links[leg]] += 1
                    routes[driver] = other
                    break
        costs = free + delay * (flows / capacity) ** power
        for route in range(len(pairs)):
            known[route] = 0.0
            for leg in range(starts[route], starts[route + 1]):
                known[route] += costs[links[leg]]
        if tick >= _TICKS - _TICKS // 5:
            total += (costs * flows).sum()
    return total / (_TICKS // 5 + 1)


def _against_aequilibrae(game: sim.Roads) -> Row:
    work = "Sioux Falls' equilibrium, beside AequilibraE's to a gap of 10⁻⁶"
    try:
        theirs, flows = _with_aequilibrae(game)
    except ImportError:
        return Row(work, "AequilibraE is not installed", "flows agree within 0.1%", False)

    def solve(_: int) -> object:
        layout_of.cache_clear()
        return game.layout

    (ours,) = side_by_side(solve, rounds=5)
    off = np.abs(flows / game.constant_values()["link_flow_star"] - 1).max()
    measured = f"{ours:.2f} s with the optimum, against {theirs:.1f} s; flows within {off:.3%}"
    return Row(work, measured, "flows agree within 0.1%", off <= 1e-3)


def _with_aequilibrae(game: sim.Roads) -> tuple[float, Vector]:
    """Return the seconds that bi-conjugate Frank–Wolfe takes on one core, and its flows."""
    import pandas as pd
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    columns = ["a_node", "b_node", "capacity", "time", "b", "power"]
    links = pd.DataFrame(game.network, columns=columns).astype({"a_node": int, "b_node": int})
    graph = Graph()
    zones = np.unique(links.a_node)
    graph.network = links.assign(link_id=links.index + 1, direction=1)
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(False)
    demand = AequilibraeMatrix()
    demand.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    demand.index[:] = zones
    demand.matrices[:] = 0
    for origin, destination, trips in game.trips:
        demand.matrices[int(origin) - 1, int(destination) - 1, 0] = trips
    demand.computational_view(["trips"])
    solver = TrafficAssignment()
    solver.set_classes([TrafficClass("cars", graph, demand)])
    solver.set_vdf("BPR")
    solver.set_vdf_parameters({"alpha": "b", "beta": "power"})
    solver.set_capacity_field("capacity")
    solver.set_time_field("time")
    solver.set_algorithm("bfw")
    solver.set_cores(1)
    solver.max_iter = 20_000
    solver.rgap_target = 1e-6
    began = time.perf_counter()
    solver.execute()
    return time.perf_counter() - began, solver.results().sort_index().trips_tot.to_numpy()


class _Towns(sim.Game):
    """Each population shares out four resources, and feels the next one's."""

    @staticmethod
    def payoff(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        for strategy in range(len(x)):
            out[strategy] = -(1 + strategy % 4) * x[strategy] - 0.2 * x[(strategy + 4) % len(x)]


def many_populations() -> Iterator[Row]:
    """Time 5,280 populations against 528."""

    def with_so_many(count: int) -> Any:
        parts: dict[str, Any] = {"rule": sim.Smith(scale="auto"), "estimator": sim.Delayed(delay=2)}
        game = _Towns(x0=((1, 0, 0, 0),) * count)
        clock = sim.Constant(rate=0.1)
        return lambda seed: sim.simulate(
            game=game, clock=clock, agents=10 * count, horizon=20, seed=seed, **parts
        )

    few, many = side_by_side(with_so_many(528), with_so_many(5280), rounds=5)
    measured = f"{many / few:.1f}× as long ({many:.2f} s against {few:.2f} s)"
    yield Row(
        "5,280 populations for 20 ticks, against 528", measured, "about 10×", many <= 12.5 * few
    )
