"""Hydra's override grammar, with ranges that hold exactly the values that they say.

Hydra steps in binary fractions, so that range(0.1,0.4,0.1) reaches 0.4, and it sorts a range by
swapping its ends, which gives other values.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

from hydra._internal.grammar import grammar_functions
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, OverrideType, RangeSweep, ValueType

from sim.parts.part import read_fraction

SIMPLE = re.compile(
    r"([a-z_]\w*(?:\.\w+)*)=(?:(-?(?:0|[1-9]\d{0,17}))"
    r"|(-?(?:0|[1-9]\d{0,17})(?:\.\d+)?(?:e[-+]?\d{1,3})?)"
    r"|(?!(?:null|true|false|inf|nan)$)([a-z_][\w-]*))",
    re.ASCII | re.IGNORECASE,
)
"""A key with a whole number, a real one or a word."""


def read_simple(text: str) -> Override | None:
    """Parse a plain key=value, or return None. Hydra's parser is too slow for a large design."""
    match = SIMPLE.fullmatch(text)
    if not match:
        return None
    key, whole, real, word = match.groups()
    value = word or (int(whole) if whole else float(real))
    return Override(OverrideType.CHANGE, key, ValueType.ELEMENT, value, input_line=text)


@cache
def parser() -> OverridesParser:
    """Return Hydra's parser, with our own `range`, `interval` and `sort`."""
    made = OverridesParser.create()
    made.functions.functions["sort"] = _sort
    for name, function in ("range", _range), ("interval", _interval):
        del made.functions.definitions[name]
        made.functions.register(name, function)
    return made


def range_values(sweep: RangeSweep) -> Iterator[int | float]:
    """Return the values of a range, stepped in exact fractions."""
    start, step, count = _progression(sweep)
    return (_as_given(sweep, start + place * step) for place in range(count))


def _range(start: Any, stop: Any = None, step: Any = 1) -> RangeSweep:
    sweep = grammar_functions.range(_number(start), stop and _number(stop), _number(step))
    if sweep.step == 0:
        raise ValueError("the step must not be 0")
    return sweep


def _interval(start: Any, end: Any) -> Any:
    return grammar_functions.interval(_number(start), _number(end))


def _number(given: Any) -> Any:
    number = read_fraction(given)
    if type(number) not in (int, float) or not math.isfinite(number):
        raise ValueError(f"{given} is not a finite number")
    return number


def _sort(*arguments: Any, **options: Any) -> Any:
    sweep = options.get("sweep", arguments[0] if len(arguments) == 1 else None)
    if not isinstance(sweep, RangeSweep):
        return grammar_functions.sort(*arguments, **options)
    start, step, count = _progression(sweep)
    if count and (step < 0) != options.get("reverse", False):
        ends = (_as_given(sweep, end) for end in (start + (count - 1) * step, start - step))
        return replace(sweep, start=next(ends), stop=next(ends), step=-sweep.step)
    return sweep


def _progression(sweep: RangeSweep) -> tuple[Fraction, Fraction, int]:
    start, stop, step = map(_as_meant, (sweep.start, sweep.stop, sweep.step))
    return start, step, max(math.ceil((stop - start) / step), 0) if step else 0


def _as_meant(number: Any) -> Fraction:
    simple = Fraction(number).limit_denominator(10**6)
    return simple if float(simple) == number else Fraction(repr(number))


def _as_given(sweep: RangeSweep, value: Fraction) -> int | float:
    is_whole = all(type(number) is int for number in (sweep.start, sweep.stop, sweep.step))
    return int(value) if is_whole else float(value)
