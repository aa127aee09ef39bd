"""The factors whose product is a sweep: plain axes, paired axes, and samples of ranges."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, get_args

import numpy as np

from pipeline.config import overrides, plugins
from pipeline.config.budget import check_count
from pipeline.config.settings import Settings
from pipeline.errors import UserError
from sim.parts.describing import fields_by_key
from sim.plan.model import Model
from sim.runtime.errors import suggest

_DIGITS = 8
"""A sampled value keeps this many digits of its range's width. More would only lengthen the
commands.
"""


class Factor(NamedTuple):
    """Keys that vary together, and the values that they take."""

    keys: list[str]
    levels: Sequence[tuple[str, ...]]
    """Each level has an override for every key."""

    @property
    def axes(self) -> list[str]:
        """Return the keys that span this factor.

        One is enough if its values tell the levels apart.
        """
        columns = zip(self.keys, zip(*self.levels, strict=True), strict=True)
        telling = [key for key, values in columns if len(set(values)) == len(self.levels)]
        return telling[:1] or self.keys


class Range(NamedTuple):
    """An interval from which a key is sampled."""

    target: str
    """The key as it was written, with any + before it."""
    low: float
    high: float
    is_log: bool
    is_whole: bool

    def overrides_at(self, fractions: np.ndarray) -> list[str]:
        """Return the overrides at these fractions of the way through the range."""
        ends = np.array([self.low, self.high + self.is_whole])
        low, high = np.log(ends) if self.is_log else ends
        values = low + fractions * (high - low)
        values = (np.exp(values) if self.is_log else values).clip(self.low, self.high).tolist()
        if self.is_whole:
            return [f"{self.target}={math.floor(value)}" for value in values]
        digits = _DIGITS + max(math.ceil(math.log10(abs(ends).max() / np.ptp(ends))), 0)
        return [f"{self.target}={float(f'{value:.{digits}g}')!r}" for value in values]


Factors = dict[str | None, list[Factor]]
"""The factors of each case, by its name. A sweep without cases has them under None."""


def factors_of(
    texts: Sequence[str],
    axes_of_cases: Mapping[str, Sequence[str]],
    settings: Settings,
    choices: Callable[[str], Iterator[str]],
    compose: Callable[[str | None, Sequence[str]], dict[str, Any]],
) -> tuple[Factors, dict[str, bool]]:
    """Return each case's factors, and whether each sampled key has a log scale.

    `texts` are the overrides for all cases. A case's own axis takes the place of one with its key,
    and otherwise follows them. The samples are the last factor.
    """
    intervals = [text for text in texts if overrides.parse(text).is_interval_sweep()]
    if settings.samples and not intervals:
        raise UserError("samples needs a range to draw from, as in 'clock.tau=interval(0.1,5)'.")

    def listed(these: Iterable[str]) -> dict[str, Factor]:
        return {overrides.key_of(text): _listed(text, choices, settings) for text in these}

    shared = listed(text for text in texts if not (settings.samples and text in intervals))
    alone: dict[str | None, dict[str, Factor]]
    alone = {case: shared | listed(axes) for case, axes in axes_of_cases.items()}
    factors = _paired_by_case(alone or {None: shared}, settings.zip)
    points = (settings.samples or 1) * (len(intervals) + 2 if settings.sensitivity else 1)
    check_count(count(factors) * points, settings.most_seeds, settings.limits)
    if not settings.samples:
        return factors, {}

    def configs() -> Iterator[dict[str, Any]]:
        return itertools.starmap(compose, points_of(factors))

    by_key = sorted((overrides.key_of(text), text) for text in intervals)
    ranges = {key: _read_range(text, configs) for key, text in by_key}
    samples = _sampled(ranges, settings)
    with_samples = {case: [*own, samples] for case, own in factors.items()}
    return with_samples, {key: one.is_log for key, one in ranges.items()}


def points_of(factors: Factors) -> Iterator[tuple[str | None, list[str]]]:
    """Yield each point of the grid: its case, and an override for each key that it sets."""
    for case, own in factors.items():
        for levels in itertools.product(*(factor.levels for factor in own)):
            yield case, [*itertools.chain(*levels)]


def count(factors: Factors) -> int:
    """Return how many points the grid has."""
    return sum(math.prod(len(factor.levels) for factor in own) for own in factors.values())


def _listed(text: str, choices: Callable[[str], Iterator[str]], settings: Settings) -> Factor:
    """Return the factor of an override that lists its values."""
    values = list(itertools.islice(choices(text), settings.limits.cells + 1))
    if not values:
        raise UserError(f"{text} has no values.")
    return Factor([overrides.key_of(text)], [(value,) for value in values])


def _paired_by_case(
    alone: dict[str | None, dict[str, Factor]], groups: Sequence[Sequence[str]]
) -> Factors:
    """Pair the keys in each case. A group that only other cases have is passed over."""
    anywhere = {key for own in alone.values() for key in own}
    paired = {}
    for case, own in alone.items():
        wanted = [keys for keys in groups if own.keys() & keys or anywhere.isdisjoint(keys)]
        paired[case] = _paired(list(own.values()), wanted)
    return paired


def _paired(factors: list[Factor], groups: Sequence[Sequence[str]]) -> list[Factor]:
    """Make one factor of each group of keys, in the place of the first of them."""
    for keys in groups:
        alone = {one.keys[0]: one for one in factors if len(one.keys) == 1}
        said = f"zip=[{','.join(keys)}]"
        for key in keys:
            if key not in alone or keys.count(key) > 1:
                raise UserError(
                    f"{said}: {key} must list its values, and be paired once. {suggest(key, alone)}"
                )
        members = [one for key, one in alone.items() if key in keys]
        if len({len(one.levels) for one in members}) > 1:
            lengths = ", ".join(f"{key} has {len(alone[key].levels)}" for key in keys)
            raise UserError(f"{said} needs as many values for each key, but {lengths}.")
        levels = [sum(row, ()) for row in zip(*(one.levels for one in members), strict=True)]
        joined = Factor([one.keys[0] for one in members], levels)
        factors = [joined if f is members[0] else f for f in factors if f not in members[1:]]
    return factors


def _read_range(text: str, configs: Callable[[], Any]) -> Range:
    """Read an interval. `configs()` yields configs of the sweep, which tell a key's type."""
    override = overrides.parse(text)
    sweep: Any = override.value()
    is_whole = type(sweep.start) is int or _takes_whole(override.key_or_group, configs)
    low = math.ceil(sweep.start) if is_whole else sweep.start
    high = math.floor(sweep.end) if is_whole else sweep.end
    is_log = overrides.is_logarithmic(text)
    if not low < high or (is_log and low <= 0):
        raise UserError(f"{text}: a range must rise, and on a log scale start above 0.")
    return Range(override.get_key_element(), low, high, is_log, is_whole)


def _sampled(ranges: dict[str, Range], settings: Settings) -> Factor:
    """Return the factor of the samples.

    For Sobol's indices, each point of A is followed by one of B, and by A with each key from B. B
    is always drawn, so that `sensitivity=true` reuses the runs of a plain sample.
    """
    count = len(ranges)
    fractions = _draw(settings, 2 * count)
    first, second = (
        [one.overrides_at(fractions[:, start + k]) for k, one in enumerate(ranges.values())]
        for start in (0, count if settings.sensitivity else 0)
    )
    designs = [first]
    if settings.sensitivity:
        designs += [second, *([*first[:k], second[k], *first[k + 1 :]] for k in range(count))]
    points = zip(*(zip(*columns, strict=True) for columns in designs), strict=True)
    return Factor(list(ranges), list(itertools.chain.from_iterable(points)))


def _draw(settings: Settings, dimensions: int) -> np.ndarray:
    from scipy.stats import qmc, uniform

    count = settings.samples or 0
    rng = np.random.default_rng(settings.sampler_seed)
    if settings.sampler == "random":
        return uniform.rvs(size=(count, dimensions), random_state=rng)
    if settings.sampler == "latin":
        return qmc.LatinHypercube(dimensions, rng=rng).random(count)
    return qmc.Sobol(dimensions, rng=rng).random_base2((count - 1).bit_length())[:count]


def _takes_whole(key: str, configs: Callable[[], Any]) -> bool:
    section, _, name = key.rpartition(".")
    for config in configs():
        target = overrides.look_up(config, f"{section}._target_")
        owner = target and plugins.load_target(f"{section}._target_", target) if section else Model
        field = fields_by_key(owner).get(name)
        if field:
            return _holds(field.annotation, int) and not _holds(field.annotation, float)
    return False


def _holds(annotation: Any, kind: type) -> bool:
    return annotation is kind or any(_holds(inner, kind) for inner in get_args(annotation))
