"""Hydra's sweep syntax, read as a space for Optuna to search."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from hydra.core.override_parser.types import RangeSweep
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from pipeline.config import overrides
from pipeline.config.request import Request
from pipeline.errors import UserError

# The paper's adaptive clock, searched when the user names no space.
DEFAULT_SPACE = (
    "clock.rate=tag(log,interval(0.01,1))",
    "clock.gamma=interval(0.5,0.999)",
    "clock.tau=tag(log,interval(0.05,20))",
    "clock.epsilon=tag(log,interval(0.0001,100))",
)


class SearchSpace:
    """`interval(a,b)` is a real range, `range(a,b)` whole numbers, and `a,b` a choice."""

    def __init__(self, texts: Sequence[str], request: Request) -> None:
        self._request = request
        self.fixed = [text for text in texts if not overrides.is_sweep(text)]
        self.swept = [text for text in texts if text not in self.fixed] or [
            text
            for text in DEFAULT_SPACE
            if overrides.key_of(text) not in map(overrides.key_of, self.fixed)
        ]
        self.is_default = len(self.fixed) == len(texts)
        self.drop([])

    def drop(self, keys: Sequence[str]) -> None:
        """Leave these keys out of the search."""
        self.swept = [text for text in self.swept if overrides.key_of(text) not in keys]
        if not self.swept:
            raise UserError("Nothing to search. Give a range such as 'clock.tau=interval(0.1,5)'.")
        self.distributions = {
            overrides.parse(text).get_key_element(): _distribution(text, self._request)
            for text in self.swept
        }

    def overrides(self, params: dict[str, Any]) -> list[str]:
        """Return the overrides of a point.

        Four digits are finer than the noise between seeds, and keep the winner readable.
        """
        texts = list(self.fixed)
        for key, distribution in self.distributions.items():
            value = params[key]
            if isinstance(distribution, FloatDistribution):
                value = min(max(float(f"{value:.4g}"), distribution.low), distribution.high)
            texts.append(f"{key}={value}")
        return texts

    def extremes(self) -> Iterator[dict[str, Any]]:
        """Return points that between them take every choice and both ends of every range."""
        values = {key: _ends(one) for key, one in self.distributions.items()}
        first = {key: options[0] for key, options in values.items()}
        for key, options in values.items():
            yield from (first | {key: option} for option in options)


def _ends(distribution: Any) -> Sequence[Any]:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices
    return distribution.low, distribution.high


def _distribution(text: str, request: Request) -> BaseDistribution:
    override = overrides.parse(text)
    sweep: Any = override.value()
    try:
        if override.is_interval_sweep():
            return FloatDistribution(sweep.start, sweep.end, log=overrides.is_logarithmic(text))
        ends: Any = (sweep.start, sweep.stop, sweep.step) if isinstance(sweep, RangeSweep) else ()
        if ends and not sweep.tags and all(type(end) is int for end in ends):
            low, high = sorted([range(*ends)[0], range(*ends)[-1]])
            return IntDistribution(low, high, step=abs(int(sweep.step)))
        most = request.settings.limits.cells
        choices = [
            one.partition("=")[2] for one in itertools.islice(request.choices(text), most + 1)
        ]
        if len(choices) > most:
            raise ValueError(f"more choices than limits.cells={most}. Use interval().")
        return CategoricalDistribution(choices)
    except (ValueError, IndexError) as error:
        raise UserError(f"{text}: {error}") from None
