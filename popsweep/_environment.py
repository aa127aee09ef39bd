"""A simulation as a Gymnasium environment."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from popsweep._packages import own_module

try:
    import gymnasium
except ModuleNotFoundError:
    raise ImportError("popsweep.Environment needs Gymnasium: pip install '.[gym]'") from None

if TYPE_CHECKING:
    import sim
else:
    sim = own_module("sim")

_LARGEST_STATE = 1e100


class Environment(gymnasium.Env[np.ndarray, np.ndarray]):
    """A `Simulation` as a Gymnasium environment, in which the action is a rate or an incentive.

    An observation is q and then x. The reward is minus the cost of the step's ticks: the mean of
    b − b* over them. An episode is truncated at the model's horizon. `simulation` is the episode's
    run, and `reset(seed=k)` starts that of `simulate(model, seed=k)`.

    Parameters
    ----------
    model
        The set-up. By default, the paper's.
    control
        What an action sets: the `rate` of all clocks, or an `incentive` for each strategy.
    every
        The ticks in one step.
    most
        The largest rate, or size of an incentive, in the action space. By default it is 1 for a
        rate, and for an incentive as much as the game's payoffs differ.
    mean_field
        Whether to step the mean field in place of the agents.
    **changes
        Fields of `Model`, which override the model's.

    Examples
    --------
    >>> environment = popsweep.Environment(agents=300, horizon=20)
    >>> observation, info = environment.reset(seed=1)
    >>> observation, reward, terminated, truncated, info = environment.step([0.1])
    >>> observation.shape, info["t"], truncated
    ((6,), 10, False)
    """

    def __init__(
        self,
        model: "sim.Model | None" = None,
        control: Literal["rate", "incentive"] = "rate",
        every: int = 10,
        *,
        most: float | None = None,
        mean_field: bool = False,
        **changes: Any,
    ) -> None:
        if control not in ("rate", "incentive"):
            raise sim.ModelError(f"control={control!r} must be 'rate' or 'incentive'.")
        if not isinstance(every, int | np.integer) or every < 1:
            raise sim.ModelError(f"every={every!r} must be a whole number of ticks from 1.")
        if most is not None and not 0 < most < np.inf:
            raise sim.ModelError(f"most={most!r} must be positive and finite.")
        self.simulation = sim.Simulation(model, mean_field=mean_field, **changes)
        self._control, self._every, self._mean_field = control, every, mean_field
        q, x, game = self.simulation.q, self.simulation.x, self.simulation.model.game
        if control == "rate":
            self.action_space = gymnasium.spaces.Box(0.0, most or 1.0, (1,), np.float64)
        else:
            most = most or float(game.payoff_spreads().max()) or 1.0
            self.action_space = gymnasium.spaces.Box(-most, most, x.shape, np.float64)
        ends = game.bounds() if game.q0 else (-np.inf, np.inf)
        low, high = (np.full(len(q), end).clip(-_LARGEST_STATE, _LARGEST_STATE) for end in ends)
        masses = game.populations.masses[game.populations.of_strategy]
        self._space = gymnasium.spaces.Box(np.r_[low, 0 * x], np.r_[high, masses], dtype=np.float64)
        self.observation_space = self._space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start an episode. Without a seed, the environment draws one."""
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**31)) if seed is None else seed
        model = self.simulation.model
        self.simulation = sim.Simulation(model, seed=seed, mean_field=self._mean_field)
        return self._observation(), {"t": 0}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Play `every` ticks under the action, or as many as the horizon leaves."""
        run, began = self.simulation, self.simulation.t
        if began >= run.model.horizon:
            raise sim.ModelError("The episode has reached its horizon. Call reset.")
        steering: dict[str, Any] = {self._control: np.asarray(action)}
        run.advance(min(self._every, run.model.horizon - began), **steering)
        is_over = run.t >= run.model.horizon
        return self._observation(), -run.cost_since(began), False, is_over, {"t": run.t}

    def _observation(self) -> np.ndarray:
        """A mean field's shares can pass their bounds by rounding."""
        seen = np.concatenate([self.simulation.q, self.simulation.x])
        return seen.clip(self._space.low, self._space.high)
