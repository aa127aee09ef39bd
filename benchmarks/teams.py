"""What kinds, travel, crashes and messages cost, against the same model without them."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import sim
from benchmarks.measure import Row, side_by_side

_SPARSE = sim.Model(graph=sim.ErdosRenyi(mean_degree=20), horizon=5000)
_DIRECT = _SPARSE.replace(estimator=sim.Consensus(path="direct"))
_CYCLE = sim.MatrixGame(A=((0, -2, 1), (1, 0, -2), (-2, 1, 0)), x0=(0.5, 0.3, 0.2))
_INFORMED = sim.Model(
    game=_CYCLE,
    rule=sim.Smith(scale=0.25),
    estimator=sim.Perfect(),
    clock=sim.Constant(),
    horizon=1000,
)
_OF_AGENTS: dict[str, dict[str, Any]] = {
    "Kinds": {"kinds": {"slow": sim.Kind(fraction=0.2, relative_rate=0.5)}},
    "Travel": {"travel": 1},
}
_CRASHES: dict[str, Any] = {"faults": sim.Crashed(fraction=0.03)}
_OF_MESSAGES: dict[str, dict[str, Any]] = {
    "Latency": {"latency": 1},
    "Latency from 0 to 2": {"latency": (0, 2)},
    "Threshold": {"threshold": 0.1},
    "Quantum": {"quantum": 0.1},
}


def teams() -> Iterator[Row]:
    """Time latency, crashes and the other features of teams."""
    for name, change in _OF_AGENTS.items():
        yield _against(f"{name}, on the paper's graph", sim.Model(), change)
    yield _against(
        "Latency, on the paper's graph", sim.Model(), {"estimator": sim.Consensus(latency=1)}
    )
    yield _against("Crashes, on the direct path", _DIRECT, _CRASHES)
    for name, keys in _OF_MESSAGES.items():
        estimator = sim.Consensus(path="direct", **keys)
        yield _against(f"{name}, on the direct path", _DIRECT, {"estimator": estimator})
    for name, change in (_OF_AGENTS | {"Crashes": _CRASHES}).items():
        yield _against(
            f"{name}, in rock-paper-scissors with perfect information", _INFORMED, change
        )


def _against(work: str, model: sim.Model, change: dict[str, Any]) -> Row:
    def run(one: sim.Model, seed: int) -> None:
        # The seeds differ, so that neither finds the other's graph in the cache.
        sim.simulate(one, seed=seed + 100 if one is model else seed)

    plain, changed = side_by_side(
        partial(run, model), partial(run, model.replace(**change)), rounds=7
    )
    measured = (
        f"{changed / plain:.2f}× as long ({changed * 1e3:.0f} ms against {plain * 1e3:.0f} ms)"
    )
    return Row(work, measured, "≤ 2×", changed <= 2 * plain)
