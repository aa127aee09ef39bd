"""The mean-field limit, with perfect information or with the errors that a network makes."""

from typing import Any

import numpy as np

from sim.clocks.base import Clock, NextRate
from sim.compiler.arrays import Vector
from sim.compiler.jit import kernel
from sim.engine.beliefs import start_beliefs
from sim.engine.kernels import motion_kernels
from sim.engine.motion import start_motion
from sim.engine.recorder import Recorder
from sim.engine.schedule import start_schedule
from sim.engine.solver.stepper import start_solver
from sim.engine.state import Trace
from sim.engine.worlds.start import explaining_faults
from sim.estimators.base import Update
from sim.estimators.perfect import Perfect
from sim.games.base import Equilibrium, Game
from sim.model import Model
from sim.rules.ruleset import combined_kernels
from sim.streams import Stream
from sim.theory import equations
from sim.theory.classes import lump, probe_estimator

TOLERANCE, TOLERANCE_WITH_ESTIMATES, TOLERANCE_WITH_JUMPS = 1e-10, 1e-6, 1e-4


def solve_mean_field(model: Model, seed: int | None = None) -> dict[str, Any]:
    """On the seed's network or, without a seed, with perfect information and instant broadcast."""
    if seed is None:
        model = model.model_copy(update={"estimator": Perfect()})
    start = Equilibrium(np.array(model.game.q0, float), model.game.initial_shares())
    solution = MeanField(model, seed).starting(start, model.clock)
    recorder = Recorder(model, has_agents=False)
    for first, trace, new_game in recorder.stretches(1000):
        solution.fill(first, trace, new_game)
    return recorder.series() | recorder.metrics() | {"rescaled": float(solution.field.rescaled[0])}


class MeanField:
    """One model on one network, to be solved from any start."""

    def __init__(self, model: Model, seed: int | None) -> None:
        model.require_mean_field()
        self.model, self.seed = model, seed or 0
        self.network = None if seed is None else model.network(seed)
        self.probe = probe_estimator(model, self.network)
        moving = self.network.links if self.network and model.graph.moves else None
        beliefs = start_beliefs(model.estimator, self.network, moving, strategies=1)
        self.classes = lump(model, self.network, self.probe, beliefs)

    def starting(
        self, start: Equilibrium, clock: Clock, baseline: Vector | None = None
    ) -> "Solution":
        return Solution(self, start, clock, baseline)


class Solution:
    def __init__(
        self, setting: MeanField, start: Equilibrium, clock: Clock, baseline: Vector | None
    ) -> None:
        model, network, classes = setting.model, setting.network, setting.classes
        self._game, rules, count = model.game, model.ruleset(), len(classes.sizes)
        states, strategies = len(start.q), len(start.x)
        motion = start_motion(model, network, setting.seed)
        moving = motion.wiring.links if motion.moves else None
        beliefs = start_beliefs(model.estimator, network, moving, strategies)
        y = np.r_[start.q, np.tile(start.x / rules.masses[rules.population_of], count)]
        low, high = np.zeros(len(y)), np.full(len(y), np.inf)
        low[:states], high[:states] = model.game.bounds()
        # Estimates are held between ticks, so then even a rule that jumps is smooth within one.
        is_smooth = all(rule.is_continuous for rule in model.population_rules)
        tolerance = TOLERANCE if is_smooth else TOLERANCE_WITH_JUMPS
        tolerance = TOLERANCE_WITH_ESTIMATES if len(beliefs.table) else tolerance
        self._solver = start_solver(y, 0, low, high, model.tolerance or tolerance)
        is_held = len(beliefs.table) and not any(
            rule.reads_shares for rule in model.population_rules
        )
        self.field = equations.Field(
            states=states,
            params=model.game.packed_parameters(),
            rules=rules,
            sizes=classes.sizes,
            rates=np.zeros(count),
            estimates=np.zeros((count if len(beliefs.table) else 0, strategies)),
            transitions=np.zeros((count * strategies * is_held, strategies)),
            rescaled=np.zeros(1, np.int64),
            work=np.zeros((len(equations.WORK), strategies)),
        )
        self._kernels: list[Any] = [
            *model.game.laws(),
            *combined_kernels(model.population_rules),
            kernel(clock.next_rate, NextRate),
            kernel(model.estimator.update, Update),
            *motion_kernels(model.graph),
            kernel(equations.step, equations.Step),
            y,
            np.zeros(strategies) if baseline is None else baseline,
        ]
        schedule, rng = (
            start_schedule(clock, network, motion.moves),
            Stream.MOTION.generator(setting.seed),
        )
        self._state: list[Any] = [classes, self._solver, beliefs, schedule, motion, rng]

    def fill(self, first: int, trace: Trace, new_game: Game | None = None) -> None:
        if new_game:
            self.field = self.field._replace(params=new_game.packed_parameters())
        with explaining_faults(self._game, self._solver):
            arguments: list[Any] = [*self._kernels, self.field, *self._state, first, trace]
            equations.solve_ticks(*arguments)
