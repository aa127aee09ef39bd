"""Other simulators at their fastest settings. Each is a function from a seed to x at every tick."""

import os
import sys
from collections.abc import Callable
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

Peer = Callable[[int], np.ndarray]
AGENTS = 3000
_INFLOW = np.array([[0.5], [1.0], [2.0]])


def with_popgames(
    protocol: Any,
    payoff: Any,
    x0: Any,
    ticks: int,
    rate: float = 1,
    drift: Any = None,
    q0: Any = (),
    agents: int = AGENTS,
) -> Peer:
    """Return the columns are x and then q."""
    import popgames

    state = {"w_map": drift, "d": len(q0)} if drift else {}
    simulator = popgames.Simulator(
        population_game=popgames.SinglePopulationGame(len(x0), fitness_function=lambda x: -x),
        payoff_mechanism=popgames.PayoffMechanism(h_map=payoff, n=len(x0), **state),
        revision_processes=popgames.PoissonRevisionProcess(rate, protocol),
        num_agents=agents,
        pdm_max_step=1.0,
        backend="numba",
        seed=0,
    )
    if simulator.backend != "numba":
        raise RuntimeError("popgames fell back to its slow backend")

    def run(seed: int) -> np.ndarray:
        start = {"q0": np.array([q0], float).T} if drift else {}
        simulator.reset(x0=np.array([x0]).T, seed=seed, **start)
        log = simulator.run(T_sim=ticks, log_interval=1.0)
        return np.vstack([log.x, log.q] if drift else [log.x]).T

    return run


def paper_with_popgames(rate: float, ticks: int, agents: int = AGENTS) -> Peer:
    """Run the paper's game in popgames."""
    from popgames.revision_protocol import Smith

    def growth(q: np.ndarray, x: np.ndarray) -> np.ndarray:
        return _INFLOW - 3.44 * np.tanh(0.018 * q) * x**0.91

    x0 = [1 / 3] * 3
    q0 = [100, 200, 300]
    return with_popgames(Smith(1 / 400), lambda q, x: q, x0, ticks, rate, growth, q0, agents)


def switching_rates(A: np.ndarray, rule: str, number: float) -> dict[tuple[str, str], str]:
    """Return each switch as a reaction, with a formula that both GillesPy2 and rebop can read.

    GillesPy2 divides whole numbers as such, rebop has no `max`, and neither takes a unary minus.
    """

    def gain(source: int, target: int, factor: float) -> str:
        weights = enumerate((A[target] - A[source]) * factor / AGENTS)
        return "(0" + "".join(f" {'+-'[int(w < 0)]} {abs(w):.15f} * X{k}" for k, w in weights) + ")"

    rates = {}
    for i, j in permutations(range(len(A)), 2):
        if rule == "smith":
            half = gain(i, j, number / 2)
            rates[f"X{i}", f"X{j}"] = f"1.0 * X{i} * ({half} + |{half}|)"
        else:
            rivals = (f"exp{gain(j, k, 1 / number)}" for k in range(len(A)) if k != j)
            rates[f"X{i}", f"X{j}"] = f"1.0 * X{i} / (1 + {' + '.join(rivals)})"
    return rates


def _counts(x0: Any) -> dict[str, int]:
    return {f"X{k}": round(share * AGENTS) for k, share in enumerate(x0)}


def _with_absolute(formula: str, form: str) -> str:
    before, *inside = formula.split("|")
    return before + form.format(inside[0]) + inside[1] if inside else before


def with_rebop(rates: dict[tuple[str, str], str], x0: Any, ticks: int) -> Peer:
    """Return a function that runs the model in rebop."""
    import rebop

    system = rebop.Gillespie()
    counts = _counts(x0)
    for (source, target), rate in rates.items():
        system.add_reaction(_with_absolute(rate, "({} ^ 2) ^ 0.5"), [source], [target])

    def run(seed: int) -> np.ndarray:
        log = system.run(counts, tmax=ticks, nb_steps=ticks, rng=seed)
        return np.column_stack([log[name] for name in counts]) / AGENTS

    return run


def with_gillespy2(rates: dict[tuple[str, str], str], x0: Any, ticks: int) -> Peer:
    """Return its C++ solver, which it builds with the `scons` beside this Python."""
    import gillespy2

    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)
    model = gillespy2.Model()
    counts = _counts(x0)
    model.add_species([gillespy2.Species(name, n, mode="discrete") for name, n in counts.items()])
    for (source, target), rate in rates.items():
        formula = _with_absolute(rate, "abs({})")
        model.add_reaction(
            gillespy2.Reaction(
                source + target, {source: 1}, {target: 1}, propensity_function=formula
            )
        )
    model.timespan(np.arange(ticks + 1.0))
    solver = gillespy2.SSACSolver(model)

    def run(seed: int) -> np.ndarray:
        log = solver.run(seed=seed + 1)[0]
        return np.column_stack([log[name] for name in counts]) / AGENTS

    return run
