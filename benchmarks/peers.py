"""The paper's game under perfect information in `popgames`, at its fastest settings."""

from typing import Any

import numpy as np
import popgames

_INFLOW = np.array([[0.5], [1.0], [2.0]])


def _growth(q: np.ndarray, x: np.ndarray) -> np.ndarray:
    return _INFLOW - 3.44 * np.tanh(0.018 * q) * x**0.91


def _payoff(q: np.ndarray, x: np.ndarray) -> np.ndarray:
    return q


def peer_simulator(rate: float, agents: int) -> Any:
    simulator = popgames.Simulator(
        population_game=popgames.SinglePopulationGame(3, fitness_function=lambda x: -x),
        payoff_mechanism=popgames.PayoffMechanism(h_map=_payoff, w_map=_growth, n=3, d=3),
        revision_processes=popgames.PoissonRevisionProcess(
            rate, popgames.revision_protocol.Smith(scale=1 / 400)
        ),
        num_agents=agents,
        pdm_max_step=1.0,
        backend="numba",
        seed=0,
    )
    if simulator.backend != "numba":
        raise RuntimeError("popgames fell back to its slow backend")
    return simulator


def run_peer(simulator: Any, horizon: int, seed: int) -> np.ndarray:
    """The final q and x."""
    simulator.reset(x0=np.full((3, 1), 1 / 3), q0=np.array([[100.0], [200.0], [300.0]]), seed=seed)
    log = simulator.run(T_sim=horizon, log_interval=1.0)
    return np.concatenate([log.q[:, -1], log.x[:, -1]])
