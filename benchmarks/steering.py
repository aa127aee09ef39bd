"""The patient clock against the same logic as a rule, and what stepping and copying a run cost."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import sim
from benchmarks.measure import Row, side_by_side, standard_errors_apart
from sim.runtime.compiler.arrays import Vector

_WORLDS: dict[str, tuple[float, dict[str, Any]]] = {
    "the paper's set-up": (6.0, {}),
    "demand flips": (
        7.2,
        {"game": sim.TrashCollection(change_times=(10_000,), change_w=((2, 1, 0.5),))},
    ),
    "2% leaders": (12.0, {"leaders": sim.RandomLeaders(fraction=0.02)}),
    "noise 5, degree 10": (
        7.0,
        {"estimator": sim.Consensus(noise=5), "graph": sim.ErdosRenyi(mean_degree=10)},
    ),
}
_UNSEEN_SEEDS = range(1000, 1032)


class PatientSmith(sim.AgentRule):
    """The patient clock and Smith's rule in one kernel. It keeps the tick and the fatigue first."""

    def parameters(self) -> Sequence[float]:
        clock = sim.Patient()
        return clock.lead, clock.gamma, clock.recovery, 1 / 400

    def memory(self, strategies: int) -> int:
        return 2 + strategies

    @staticmethod
    def choose(now: Any, agent: int, own: Vector, params: Vector) -> int:
        tick = math.ceil(now.t)
        mine = int(now.strategies[agent])
        p = now.estimate
        elapsed = tick - own[0]
        best = p.argmax()
        if elapsed == 0:
            return mine
        gap = p[best] - p[mine]
        trend = (gap - own[2 + best] + own[2 + mine]) / elapsed if own[0] else 0.0
        own[0] = tick
        own[1] *= math.exp(-elapsed / params[2])
        for task in range(len(p)):
            own[2 + task] = p[task]
        if gap <= 0 or gap + params[0] * trend <= 0 or now.rng.random() >= params[1] ** own[1]:
            return mine
        mark = now.rng.random()
        for task in range(len(p)):
            mark -= params[3] * max(p[task] - p[mine], 0.0)
            if mark < 0:
                own[1] += 1
                return task
        return mine


def patient() -> Iterator[Row]:
    """Measure the patient clock."""
    for name, (most, world) in _WORLDS.items():
        runs = [sim.simulate(clock=sim.Patient(), seed=seed, **world) for seed in _UNSEEN_SEEDS]
        cost = np.mean([run.cost for run in runs])
        settled = sum(bool(np.isfinite(run.settling_time)) for run in runs)
        measured = f"cost {cost:.2f}, {settled} of 32 settle"
        met = cost <= most and settled >= 30
        yield Row(f"`patient`, {name}", measured, f"≤ {most}, 30 settle", bool(met))

    as_clock = sim.Model(clock=sim.Patient())
    as_rule = sim.Model(rule=PatientSmith(), clock=sim.Constant(rate=as_clock.clock.rate))
    costs: list[list[float]] = [[], []]
    ours, theirs = side_by_side(
        lambda seed: costs[0].append(float(sim.simulate(as_clock, seed=seed).cost)),
        lambda seed: costs[1].append(float(sim.simulate(as_rule, seed=seed).cost)),
        rounds=9,
    )
    apart = standard_errors_apart(*costs)
    measured = f"{ours / theirs:.2f}× as long ({ours:.2f} s), costs {apart:.1f} errors apart"
    yield Row("`patient`, against an `AgentRule`", measured, "≤ 1×", ours <= theirs and apart < 4)


def stepping() -> Iterator[Row]:
    """Time a run that is stepped and copied."""
    model = sim.Model()

    def in_steps(seed: int) -> None:
        run = sim.Simulation(model, seed=seed)
        for _ in range(model.horizon // 10):
            run.advance(10)
        run.result()

    whole, stepped = side_by_side(lambda seed: sim.simulate(model, seed=seed), in_steps, rounds=9)
    measured = (
        f"{stepped / whole:.1f}× as long ({stepped * 1e3:.0f} ms against {whole * 1e3:.0f} ms)"
    )
    yield Row("Steps of 10 ticks, against the whole run", measured, "≤ 5×", stepped <= 5 * whole)

    run = sim.Simulation(model)
    run.advance(model.horizon // 2)
    copy, new = side_by_side(
        lambda _: run.copy(), lambda seed: sim.Simulation(model, seed=seed + 100), rounds=15
    )
    measured = f"{copy * 1e3:.1f} ms, against {new * 1e3:.0f} ms for a new run"
    yield Row("A copy of the paper's run, halfway", measured, "less than a new run", copy < new)
