"""Logit choice around a remembered mix (Park and Leonard, arXiv:2306.07535)."""

import math
from collections.abc import Sequence
from typing import ClassVar

from sim.parts.part import Count
from sim.parts.rules.base import NoisyRule, probability_from
from sim.parts.rules.logit import logit_row
from sim.runtime.compiler.arrays import Vector


class AnchoredLogit(NoisyRule):
    """Logit choice around a recent state, which lets it rest at Nash equilibria.

    A reviser picks i with the probability ρⱼᵢ ∝ θᵢ exp(pᵢ / η). The anchor θ starts uniform, and is
    renewed to x from time to time; the population remembers η log θ. This is Park and Leonard's
    KL-regularised rule (arXiv:2306.07535), with a fixed period for their trigger.

    Parameters
    ----------
    period
        The ticks between two renewals of the anchor.

    Examples
    --------
    >>> rule, clock = popsweep.AnchoredLogit(period=10), popsweep.Constant(rate=0.05)
    >>> run = popsweep.simulate(rule=rule, clock=clock, horizon=20)
    """

    period: Count = 300

    monotone = True
    reads_shares = False
    _is_normalised = True

    def parameters(self) -> Sequence[float]:
        return self.temperature, float(self.period)

    def shared_memory(self, strategies: int) -> Sequence[float]:
        return [0.0] * strategies

    @staticmethod
    def _renew(tick: int, x: Vector, params: Vector) -> bool:
        temperature = params[0]
        is_due = tick % params[1] == 0
        memory = params[-len(x) :]
        if is_due:
            for i in range(len(x)):
                memory[i] = temperature * math.log(x[i]) if x[i] > 0 else -math.inf
        return is_due

    @staticmethod
    def _row(
        current: int,
        own: Vector,
        others: Vector,
        x: Vector,
        slack: float,
        params: Vector,
        out: Vector,
    ) -> None:
        logit_row(own, others, params[0], params[-len(x) :], out)

    probability: ClassVar = probability_from(_row)
