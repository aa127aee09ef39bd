"""The largest constant rate at which the mean field's equilibrium is stable."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Unpack

import numpy as np

from sim.api.entry import Seeded, collect_notes, model_from
from sim.api.studies.base import Study, steady
from sim.parts.clocks.constant import Constant
from sim.plan.declaration import CELL, NETWORK, RUN, Variable
from sim.plan.features.kinds import kinds_of
from sim.plan.model import Changes, Model
from sim.plan.plan import Plan
from sim.plan.unused import CLOCK_RATE, read_by_the_mean_field
from sim.runtime.fingerprint.call import one_call
from sim.theory.effort import mean_field_bytes, mean_field_seconds
from sim.theory.loop_response import FREQUENCIES
from sim.theory.stability import (
    COARSEST_TOLERANCE,
    StabilityLimit,
    find_stability_limit,
    require_stability_limit,
)
from sim.theory.support import BESIDE_THE_LIMIT, STABILITY_LIMIT

_TICKS_IN_A_SEARCH = 20_000


class Stability(Study):
    """Each seed's stability limit, and the linearised loop of the first."""

    key = "stability"
    noun = "stability limit"
    description = "Also find the stability limit of each seed's network."
    scope = RUN
    supports = STABILITY_LIMIT
    leaves_out = BESIDE_THE_LIMIT
    instead = "it is that of a constant rate, in the game as it is at the start"
    variables: ClassVar = {
        "stability_limit": Variable(
            (),
            "constant rate above which the mean field's equilibrium is unstable",
            NETWORK,
            goal="maximise",
        ),
        "stability_period": Variable((), "period of the oscillation that sets in there, in ticks"),
        "loop_gain": Variable(("frequency",), "the first seed's loop: gain at rate 1", scope=CELL),
        "loop_phase": Variable(
            ("frequency",), "the first seed's loop: phase in degrees", scope=CELL
        ),
    }

    def fields_read(self, plan: Plan) -> frozenset[str]:
        read = read_by_the_mean_field(plan) - {"horizon", "record_every", CLOCK_RATE}
        if plan.tolerance and plan.tolerance >= COARSEST_TOLERANCE:
            read -= {"tolerance"}
        paces = [kind.relative_rate for kind in kinds_of(plan).values()]
        paces += [plan.leaders.relative_rate, *(plan.clock.relative_rates or ())]
        # Only those who never revise are still where they started.
        return read - {"start"} if all(paces) else read

    def require(self, plan: Plan) -> None:
        require_stability_limit(plan)

    def narrowed(self, plan: Plan) -> Plan:
        clock = steady(plan.clock, rate=1)
        return plan.changed(clock=clock, horizon=None, record_every=None, snapshots=None)

    def coordinates(self, plans: Sequence[Plan]) -> Mapping[str, tuple[str, Any]]:
        return {"frequency": ("radians a tick", FREQUENCIES)}

    def seconds(self, plan: Plan, seed: int) -> float:
        search = plan.changed(horizon=_TICKS_IN_A_SEARCH)
        return super().seconds(plan, seed) + mean_field_seconds(search, on_network=True)

    def bytes_needed(self, plan: Plan) -> float:
        return mean_field_bytes(plan, on_network=True)

    def compute(self, plan: Plan, seed: int) -> dict[str, Any]:
        limit = find_stability_limit(plan, seed)
        return _remarks(limit) | {
            "stability_limit": limit.rate,
            "stability_period": limit.period,
            "loop_gain": np.abs(limit.loop),
            "loop_phase": _degrees(limit.loop),
        }


def _remarks(limit: StabilityLimit) -> dict[str, Any]:
    notes = [f"The stability limit is in doubt, since {limit.doubt}."] if limit.doubt else []
    return {"notes": notes, "rescaled": limit.rescaled}


def _degrees(response: np.ndarray) -> np.ndarray:
    """Return the phase, unwrapped from a start between −225° and 135°."""
    phase = np.degrees(np.unwrap(np.angle(response)))
    return phase - 360 if phase[0] > 135 else phase


@one_call()
def critical_rate(
    model: Model | None = None,
    *,
    seed: int = 0,
    relative_rates: Sequence[float] | None = None,
    stages: int | None = None,
    **changes: Unpack[Changes],
) -> StabilityLimit:
    """Find the constant rate above which the equilibrium is unstable in the mean field.

    Estimates lag, so fast revision overshoots. The loop from payoffs through estimates and shares
    back to payoffs is linearised, and Nyquist's criterion gives a first guess. Most rules have a
    kink at equilibrium, so the limit itself is found by following small disturbances.

    Parameters
    ----------
    model
        The set-up. Of its clock, only the way of waiting counts.
    seed
        Fixes the graph and the leaders.
    relative_rates
        For each population, the factor by which its clocks run faster.
    stages
        Agents wait by Erlang's law with this many stages. One stage is Poisson's clock.
    **changes
        Fields of `Model`, which override the model's.

    Returns
    -------
    StabilityLimit
        Its `rate` is infinite if every rate is stable, and 0 if none is. `period` is that of the
        oscillation that sets in, in ticks. `doubt` says if a second check disagreed.

    Examples
    --------
    >>> game = popsweep.MatrixGame(A=[[-1, 0], [0, -1]])
    >>> late = popsweep.Model(game=game, estimator=popsweep.Delayed(delay=2))
    >>> round(popsweep.critical_rate(late, rule=popsweep.Logit(temperature=0.45)).rate, 1)
    1.7
    """
    given = model_from(model, changes, clock=Constant())
    timing: dict[str, Any] = {} if relative_rates is None else {"relative_rates": relative_rates}
    if stages is not None:
        timing |= {"waiting": "exponential" if stages == 1 else "erlang", "stages": stages}
    if timing:
        given = given.replace(clock=steady(given.clock, **timing))
    plan, notes = Stability().prepared(Plan(given))
    limit = find_stability_limit(plan, Seeded(seed=seed).seed)
    collect_notes(_remarks(limit), plan, notes)
    return limit
