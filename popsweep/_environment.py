"""A simulation as a Gymnasium environment."""

from numbers import Real
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from popsweep._packages import own_module

try:
    import gymnasium
except ModuleNotFoundError:
    raise ImportError("popsweep.Environment needs Gymnasium: pip install '.[gym]'") from None

if TYPE_CHECKING:
    import sim
else:
    sim = own_module("sim")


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
    bounds
        The least and the greatest q in the observation space, each a number or one for each entry.
        Observations are clipped to them. By default they are the game's own, and infinite where it
        has none. `RescaleObservation` needs finite ones.
    seed
        The seed of the first episode, if `reset` is given none.
    render_mode
        With "rgb_array", `render` gives a picture of the episode so far.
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

    metadata = {"render_modes": ["rgb_array"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        model: "sim.Model | None" = None,
        control: Literal["rate", "incentive"] = "rate",
        every: int = 10,
        *,
        most: float | None = None,
        mean_field: bool = False,
        bounds: tuple[ArrayLike, ArrayLike] | None = None,
        seed: int | None = None,
        render_mode: str | None = None,
        **changes: Any,
    ) -> None:
        if control not in ("rate", "incentive"):
            raise sim.ModelError(f"control={control!r} must be 'rate' or 'incentive'.")
        if not isinstance(every, int | np.integer) or every < 1:
            raise sim.ModelError(f"every={every!r} must be a whole number of ticks from 1.")
        if most is not None and not (isinstance(most, Real) and 0 < float(most) < np.inf):
            raise sim.ModelError(f"most={most!r} must be positive and finite.")
        most = None if most is None else float(most)
        if render_mode not in (None, "rgb_array"):
            raise sim.ModelError(f"render_mode={render_mode!r} must be 'rgb_array' or None.")
        self.render_mode = render_mode
        self._first_seed = seed
        self.simulation = sim.Simulation(model, seed=seed or 0, mean_field=mean_field, **changes)
        self._control = control
        self._every = every
        self._mean_field = mean_field
        q = self.simulation.q
        x = self.simulation.x
        game = self.simulation.model.game
        if control == "rate":
            self.action_space = gymnasium.spaces.Box(0.0, most or 1.0, (1,), np.float64)
        else:
            most = most or float(game.payoff_spreads().max()) or 1.0
            self.action_space = gymnasium.spaces.Box(-most, most, x.shape, np.float64)
        if bounds is None:
            bounds = _own_bounds(self.simulation._driver.run_state.plan.game)
        low, high = _for_each_entry(bounds, len(q))
        masses = game.populations.masses[game.populations.of_strategy]
        self._space = gymnasium.spaces.Box(np.r_[low, 0 * x], np.r_[high, masses], dtype=np.float64)
        self.observation_space = self._space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start an episode. Without a seed, the environment draws one."""
        if options:
            own_module("sim.api.entry").say_notes(["Environment.reset takes no notice of options."])
        seed = self._first_seed if seed is None else seed
        self._first_seed = None
        super().reset(seed=None if seed is None else int(seed))
        seed = int(self.np_random.integers(2**31)) if seed is None else seed
        model = self.simulation.model
        self.simulation = sim.Simulation(model, seed=seed, mean_field=self._mean_field)
        return self._observation(), {"t": 0}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Play `every` ticks under the action, or as many as the horizon leaves."""
        run = self.simulation
        began = self.simulation.t
        if began >= run.model.horizon:
            raise sim.ModelError("The episode has reached its horizon. Call reset.")
        steering: dict[str, Any] = {self._control: np.asarray(action)}
        run.advance(min(self._every, run.model.horizon - began), **steering)
        is_over = run.t >= run.model.horizon
        return self._observation(), -run.cost_since(began), False, is_over, {"t": run.t}

    def render(self) -> Any:
        """Return the shares of the episode so far as an RGB image, or None without a mode."""
        if self.render_mode is None:
            return None
        run = self.simulation
        return own_module("analysis.figures.episode").frame_of(run.result(), run.model.horizon)

    def _observation(self) -> np.ndarray:
        """Return what the policy sees. A mean field's shares can pass their bounds by rounding."""
        seen = np.concatenate([self.simulation.q, self.simulation.x])
        return seen.clip(self._space.low, self._space.high)


def _own_bounds(game: "sim.Game") -> tuple[Any, Any]:
    if game.q0:
        return game.bounds()
    least, greatest = game._payoff_range()
    # An empty range could not be rescaled.
    return (least, greatest) if least < greatest else (least - 1, greatest + 1)


def _for_each_entry(bounds: Any, entries: int) -> tuple[np.ndarray, np.ndarray]:
    problem = f"bounds={bounds!r} must be (least, greatest), each a number or {entries} of them."
    try:
        low, high = (np.full(entries, end, float) for end in bounds)
    except (TypeError, ValueError):
        raise sim.ModelError(problem) from None
    if not (low <= high).all():
        raise sim.ModelError(problem)
    return low, high
