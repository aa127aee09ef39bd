"""Games other than the paper's: against peers, and with many strategies."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from popgames.revision_protocol import Smith, Softmax

import sim
from benchmarks import peers
from benchmarks.measure import Row, side_by_side, speedup, standard_errors_apart
from sim.runtime.compiler.arrays import Vector

BAD_RPS = np.array([[0, -2, 1], [1, 0, -2], [-2, 1, 0]], float)
X0 = (0.5, 0.3, 0.2)
INFORMED: dict[str, Any] = {"estimator": sim.Perfect(), "clock": sim.Constant()}
_ROUNDS = 5
_SEEDS_IN_A_TURN = 4


class Fishery(sim.Game):
    """The game of docs/games.md, compiled as any user's is."""

    x0: tuple[float, ...] = (0.9, 0.1)
    q0: tuple[float, ...] = (1.0,)

    @staticmethod
    def payoff(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        out[0] = q[0]
        out[1] = 0.4

    @staticmethod
    def drift(t: float, q: Vector, x: Vector, params: Vector, out: Vector) -> None:
        out[0] = 0.05 * q[0] * (1 - q[0] - x[0])


def rock_paper_scissors() -> Iterator[Row]:
    """Time rock-paper-scissors against the fastest peer."""
    game = sim.MatrixGame(A=BAD_RPS, x0=X0)
    ticks = 1000
    cases = [
        ("logit", 0.5, sim.Logit(temperature=0.5), Softmax(0.5)),
        ("smith", 0.25, sim.Smith(scale=0.25), Smith(0.25)),
    ]
    for name, number, rule, protocol in cases:
        rivals = {"popgames": peers.with_popgames(protocol, lambda x: BAD_RPS @ x, X0, ticks)}
        rates = peers.switching_rates(BAD_RPS, name, number)
        for peer, make in ("GillesPy2", peers.with_gillespy2), ("rebop", peers.with_rebop):
            with suppress(ImportError):
                rivals[peer] = make(rates, X0, ticks)
        work = (
            f"{name.title()} in bad rock-paper-scissors, against the fastest of {len(rivals)} peers"
        )
        yield _race(
            work, partial(_shares, game, rule, ticks), rivals, 20 if name == "logit" else 15
        )


def own_game() -> Iterator[Row]:
    """Time a user's game with a state against popgames."""
    game = Fishery()
    ticks = 300
    for rule, protocol in (
        (sim.Smith(scale=1), Smith(1.0)),
        (sim.Logit(temperature=0.1), Softmax(0.1)),
    ):
        peer = peers.with_popgames(
            protocol,
            payoff=lambda q, x: np.array([[q[0, 0]], [0.4]]),
            drift=lambda q, x: 0.05 * q * (1 - q - x[0, 0]),
            x0=game.x0,
            q0=game.q0,
            ticks=ticks,
        )
        work = f"A user's game with a state, {type(rule).__name__}, against popgames"
        yield _race(work, partial(_shares, game, rule, ticks), {"popgames": peer})


def _shares(game: sim.Game, rule: sim.Rule, ticks: int, seed: int) -> np.ndarray:
    run = sim.simulate(game=game, rule=rule, horizon=ticks, record_every=1, seed=seed, **INFORMED)
    return np.hstack([run.x.values, run.q.values[:, : len(game.q0)]])


def _race(work: str, ours: peers.Peer, rivals: dict[str, peers.Peer], target: int = 10) -> Row:
    paths: list[list[np.ndarray]] = [[] for _ in range(len(rivals) + 1)]

    def keeping(peer: peers.Peer, kept: list[np.ndarray]) -> Callable[[int], None]:
        return lambda turn: kept.extend(
            peer(_SEEDS_IN_A_TURN * turn + k) for k in range(_SEEDS_IN_A_TURN)
        )

    turns = side_by_side(*map(keeping, [ours, *rivals.values()], paths), rounds=_ROUNDS)
    mine, *theirs = (seconds / _SEEDS_IN_A_TURN for seconds in turns)
    own, *others = ([_features(path) for path in kept] for kept in paths)
    gap = max(standard_errors_apart(own, other) for other in others)
    times = ", ".join(f"{name} {spent:.2f} s" for name, spent in zip(rivals, theirs, strict=True))
    remark = f"; within {gap:.1f} s.e."
    if len(rivals) > 1:
        remark = f"; {times}{remark}"
    row = speedup(work, mine, min(theirs), target, remark)
    return row._replace(met=row.met and gap < 4)


def _features(path: np.ndarray) -> Vector:
    """Return an early point, and the mean and the spread over the second half."""
    late = path[len(path) // 2 :]
    return np.r_[path[10], late.mean(axis=0), late.std(axis=0)]


def many_strategies() -> Iterator[Row]:
    """Time 100 strategies against 10."""
    few, many = _time_both(sim.Logit(temperature=0.1), 200, INFORMED, per_switch=False)
    measured = f"{many / few:.1f}× ({many:.2f} s against {few:.3f} s)"
    yield Row(
        "Logit with 100 strategies against 10, for the same rings",
        measured,
        "≤ 15×",
        many <= 15 * few,
    )
    rules: list[sim.Rule] = [sim.Smith(scale="auto"), sim.BNN(scale="auto"), sim.BestResponse()]
    rules += [sim.CapacitySmith(scale="auto"), sim.Imitation(scale=0.1), sim.Fermi(temperature=0.1)]
    for estimator in sim.Perfect(), sim.Consensus():
        parts = {"estimator": estimator, "clock": sim.Constant(rate=50)}
        ratios = {}
        for rule in rules:
            few, many = _time_both(
                rule,
                6 if isinstance(rule, sim.BestResponse | sim.Fermi) else 600,
                parts,
                per_switch=True,
            )
            ratios[type(rule).__name__] = many / few
        measured = ", ".join(f"{name} {ratio:.1f}×" for name, ratio in ratios.items())
        work = f"The other rules likewise, for a switch, with `{type(estimator).__name__.lower()}`"
        yield Row(work, measured, "≤ 15×", max(ratios.values()) <= 15)


def _time_both(rule: sim.Rule, ticks: int, parts: dict[str, Any], per_switch: bool) -> list[float]:
    """Return the seconds at 10 and at 100 strategies, in random games that are nearly zero-sum."""
    switches: dict[int, list[float]] = {10: [], 100: []}

    def work(size: int) -> Callable[[int], None]:
        wins = np.random.default_rng(0).normal(size=(size, size))
        game = sim.MatrixGame(A=wins - wins.T + np.eye(size) / 2)

        def run(seed: int) -> None:
            made = sim.simulate(game=game, rule=rule, horizon=ticks, seed=seed, **parts)
            switches[size].append(float(made.switches_per_agent) if per_switch else 1)

        return run

    seconds = side_by_side(*map(work, switches), rounds=3)
    return [spent / float(np.mean(n)) for spent, n in zip(seconds, switches.values(), strict=True)]
